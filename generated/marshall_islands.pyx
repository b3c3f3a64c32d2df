# Emitted by tbcompile from a spec. Do not edit.
# `real` is one double, or one for each SIMD lane. The engine calls:
#   setup, once a run;  segment, at each corner in time;  at_time, when t changes;
#   slope, flows and track, for the derivatives of people and of trackers;  report, for each row.
include "lanes.pxi"

cdef struct State:
    real S_[5][3]
    real E_[5][3]
    real L_[5][3]
    real I_[5][3][3]
    real T_[5][3][3]
    real R_[5][3]
    real period_
    real period_2_
    real period_3_[3]
    real period_4_[3]
    real period_5_
    real period_6_[3]
    real period_7_
    real period_8_[3]

cdef struct Work:
    real t
    real now
    real at
    real before
    real birth_rate_pieces_
    real birth_rate_piece_
    real birth_rate_
    real total_[5][3]
    real N_[5][3]
    real total_6_
    real in_location_majuro_[3]
    real share_majuro_
    real in_location_ebeye_[3]
    real share_ebeye_
    real in_location_other_[3]
    real share_other_
    real location_share_[3]
    real birth_count_[3]
    real birth_entering_[3]
    real birth_into_S_[3]
    real bcg_susceptibility_weights_[5][108]
    real bcg_susceptibility_pieces_
    real bcg_susceptibility_ages_[5][108]
    real bcg_susceptibility_[5]
    real bcg_coverage_pieces_
    real mid_age_weights_[5][96]
    real mid_age_ages_[5][96]
    real mid_age_[5]
    real bcg_coverage_piece_2_[5]
    real bcg_coverage_2_[5]
    real bcg_effect_[5]
    real contact_rate_
    real household_prop_smear_positive_
    real household_prop_transmission_
    real household_prop_completion_
    real ltbi_test_sensitivity_
    real household_prop_screened_
    real household_scale_up_pieces_
    real household_scale_up_piece_
    real household_scale_up_
    real prophylaxis_effect_
    real mixing_same_location_
    real age_mixing_[5][5]
    real age_infectiousness_weights_[5][96]
    real infectiousness_switch_age_
    real age_infectiousness_ages_[5][96]
    real age_infectiousness_[5]
    real in_organ_smear_positive_[3]
    real in_organ_smear_negative_[3]
    real infectiousness_smear_negative_
    real in_organ_extrapulmonary_[3]
    real infectiousness_extrapulmonary_
    real organ_infectiousness_[3]
    real lambda_from_I_[5][3]
    real infectiousness_on_treatment_
    real lambda_from_T_[5][3]
    real lambda_infectious_[5][3]
    real all_I_[5][3]
    real all_T_[5][3]
    real lambda_prevalence_[5][3]
    real lambda_over_age_[5][3]
    real lambda_over_location_[5]
    real lambda_[5][3]
    real infection_rate_[5][3]
    real rr_infection_latent_
    real reinfection_latent_rate_[5][3]
    real rr_infection_recovered_
    real reinfection_recovered_rate_[5][3]
    real days_per_year_
    real stabilisation_per_day_[5]
    real stabilisation_rate_[5]
    real progression_multiplier_
    real rr_diabetes_
    real diabetes_prevalence_[5]
    real diabetes_shape_
    real diabetes_inflection_time_
    real future_diabetes_multiplier_
    real diabetic_[5]
    real activation_factor_[5]
    real early_activation_per_day_[5]
    real early_activation_rate_[5]
    real prop_pulmonary_
    real prop_smear_positive_among_pulmonary_
    real organ_share_[3]
    real late_activation_per_day_[5]
    real late_activation_rate_[5]
    real pt_efficacy_
    real nationwide_ltbi_is_on_
    real campaign_start_
    real campaign_interval_
    real nationwide_acf_opens_
    real nationwide_ltbi_strength_
    real ltbi_campaign_
    real ltbi_campaign_under_nationwide_ltbi_
    real local_ltbi_screening_pieces_[3]
    real local_ltbi_screening_piece_[3]
    real local_ltbi_screening_[3]
    real campaign_rate_
    real ltbi_screening_[3]
    real preventive_treatment_rate_[3]
    real self_cure_smear_positive_
    real self_cure_smear_negative_
    real self_cure_rate_[3]
    real tb_death_smear_positive_
    real tb_death_smear_negative_
    real untreated_death_rate_[3]
    real screening_final_rate_
    real screening_shape_
    real screening_inflection_time_
    real awareness_rr_
    real awareness_start_time_
    real awareness_end_time_
    real awareness_
    real screening_
    real detection_rr_majuro_
    real detection_rr_ebeye_
    real detection_rr_other_
    real detection_rr_[3]
    real sensitivity_smear_positive_
    real sensitivity_smear_negative_
    real sensitivity_extrapulmonary_
    real sensitivity_[3]
    real acf_sensitivity_
    real local_acf_pieces_[3]
    real local_acf_piece_[3]
    real local_acf_[3]
    real adult_weights_[5][102]
    real adult_ages_[5][102]
    real adult_[5]
    real acf_includes_children_[3]
    real nationwide_acf_is_on_
    real nationwide_acf_strength_
    real acf_campaign_
    real acf_campaign_under_nationwide_acf_
    real acf_[5][3]
    real detection_rate_[5][3][3]
    real treatment_duration_
    real death_rate_pieces_[5]
    real death_rate_piece_[5]
    real death_rate_[5]
    real prop_death_among_failures_
    real treatment_success_pieces_
    real treatment_success_piece_
    real treatment_success_
    real failure_odds_
    real cure_rate_[5]
    real relapse_rate_[5]
    real treatment_death_rate_[5]
    real ageing_[5]
    real checked_
    real checked_2_
    real checked_3_
    real checked_4_
    real checked_5_
    real checked_6_
    real checked_7_
    real checked_8_
    real checked_9_
    real checked_10_
    real shares_
    real checked_11_
    real checked_12_[5][3]
    real checked_13_[5][3]
    real early_activation_from_E_[5][3]
    real late_activation_from_L_[5][3]
    real total_3_[3]
    real total_11_
    real total_2_[3]
    real detection_from_I_[5][3][3]
    real total_4_[3]
    real total_12_
    real untreated_death_from_I_[5][3][3]
    real treatment_death_from_T_[5][3][3]
    real total_5_[3]
    real total_13_
    real start_population_
    real initial_infectious_
    real in_age_0_[5]
    real in_age_5_[5]
    real in_age_15_[5]
    real in_age_35_[5]
    real in_age_50_[5]
    real equal_ages_[5]
    real initial_S_[5][3]
    real initial_E_[5][3]
    real equal_organs_[3]
    real initial_I_[5][3][3]
    real initial_T_[5][3][3]
    real total_7_
    real prevalence_
    real total_8_[3]
    real prevalence_by_location_[3]
    real total_9_
    real ltbi_percent_
    real total_10_[3]
    real ltbi_percent_by_location_[3]
    real corner_
    real corner_2_
    real corner_3_
    real corner_4_
    real corner_5_
    real corner_6_
    real corner_7_
    real corner_8_
    real corner_9_
    real corner_10_
    real corner_11_
    real corner_12_[5]
    real bcg_coverage_piece_
    real corner_13_
    real corner_14_
    real corner_15_
    real corner_16_[3]
    real corner_17_[3]
    real corner_18_[5]
    real corner_19_
    real corner_20_
    real part_0_
    real part_1_
    real part_2_
    real part_3_
    real part_4_
    real part_5_[3]
    real part_6_[5]
    real part_7_[5]
    real part_8_[5]
    real part_9_[5]
    real part_10_[5]
    real part_11_[5]
    real part_12_
    real part_13_
    real part_14_
    real part_15_
    real part_16_
    real part_17_
    real part_18_
    real part_19_[5][3]
    real part_20_[3]
    real part_21_[5][3]
    real part_22_
    real part_23_
    real part_24_
    real part_25_[5]
    real part_26_[5]
    real part_27_
    real part_28_
    real part_29_
    real part_30_
    real part_31_
    real part_32_
    real part_33_
    real part_34_
    real part_35_
    real part_36_
    real part_37_
    real part_38_
    real part_39_
    real part_40_
    real part_41_[3]
    real part_42_[3]
    real part_43_[3]
    real part_44_[3]
    real part_45_[3]
    real part_46_[3]
    real part_47_
    real part_48_
    real part_49_
    real part_50_
    real part_51_
    real part_52_
    real part_53_[3]
    real part_54_[3]
    real part_55_[3]
    real part_56_[3]
    real part_57_[3]
    real part_58_[3]
    real part_59_
    real part_60_
    real part_61_
    real part_62_[5][3]
    real part_63_[5][3]
    real part_64_[3][3]
    real part_65_[3][3]
    real part_66_[5]
    real part_67_[5]
    real part_68_[5]
    real part_69_[5]
    real part_70_[5]
    real part_71_
    real part_72_
    real part_73_
    real part_74_
    real part_75_
    real part_76_
    real part_77_
    real part_78_
    real part_79_
    real part_80_
    real part_81_
    real part_82_
    real part_83_
    real part_84_
    real part_85_[3]
    real part_86_[3]
    real part_87_[3][3]
    real part_88_[5]
    real part_89_[5]
    real part_90_[5]
    real part_91_[5][3]
    real part_92_[5]
    real part_93_[5][3]
    real part_94_[3]
    real part_95_[5][3]
    real part_96_[5][3]
    real part_97_[5][3][3]
    real part_98_[5][3]
    real part_99_[5][3]
    real part_100_[5]

cdef inline real* curves(Work* w) noexcept nogil:
    return <real*>(w + 1)

cdef void setup(Work* w, State* y, State* dy) noexcept nogil:
    cdef Py_ssize_t age_at_, location_at_, organ_at_, node0_at_, node1_at_, node2_at_, node3_at_
    for location_at_ in range(3):
        w.location_share_[location_at_] = where_(w.in_location_ebeye_[location_at_], w.share_ebeye_, lit(0.0)) + where_(w.in_location_majuro_[location_at_], w.share_majuro_, lit(0.0)) + where_(w.in_location_other_[location_at_], w.share_other_, lit(0.0))
    for age_at_ in range(5):
        w.bcg_susceptibility_[age_at_] = lit(0.0)
        for node0_at_ in range(108):
            w.bcg_susceptibility_[age_at_] += w.bcg_susceptibility_weights_[age_at_][node0_at_] * lookup_(curves(w), w.bcg_susceptibility_pieces_, w.bcg_susceptibility_ages_[age_at_][node0_at_])
        w.mid_age_[age_at_] = lit(0.0)
        for node1_at_ in range(96):
            w.mid_age_[age_at_] += w.mid_age_ages_[age_at_][node1_at_] * w.mid_age_weights_[age_at_][node1_at_]
        w.part_11_[age_at_] = -(1.0 - w.bcg_susceptibility_[age_at_])
    w.part_12_ = fetch_(curves(w), 1.0 + w.household_scale_up_pieces_)
    w.part_13_ = 1.0 + w.household_scale_up_pieces_
    w.part_18_ = -w.household_prop_completion_ * w.household_prop_screened_ * w.household_prop_smear_positive_ * w.household_prop_transmission_ * w.ltbi_test_sensitivity_
    for age_at_ in range(5):
        w.age_infectiousness_[age_at_] = lit(0.0)
        for node3_at_ in range(96):
            w.age_infectiousness_[age_at_] += w.age_infectiousness_weights_[age_at_][node3_at_] / (1.0 + exp_(w.infectiousness_switch_age_ - w.age_infectiousness_ages_[age_at_][node3_at_]))
    for organ_at_ in range(3):
        w.organ_infectiousness_[organ_at_] = where_(w.in_organ_extrapulmonary_[organ_at_], w.infectiousness_extrapulmonary_, lit(0.0)) + where_(w.in_organ_smear_negative_[organ_at_], w.infectiousness_smear_negative_, lit(0.0)) + where_(w.in_organ_smear_positive_[organ_at_], lit(1.0), lit(0.0))
    for age_at_ in range(5):
        for organ_at_ in range(3):
            w.part_19_[age_at_][organ_at_] = w.age_infectiousness_[age_at_] * w.organ_infectiousness_[organ_at_]
    for organ_at_ in range(3):
        w.part_20_[organ_at_] = w.infectiousness_on_treatment_ * w.organ_infectiousness_[organ_at_]
    for age_at_ in range(5):
        for organ_at_ in range(3):
            w.part_21_[age_at_][organ_at_] = w.age_infectiousness_[age_at_] * w.part_20_[organ_at_]
    w.part_23_ = w.mixing_same_location_ - 0.5 * (1.0 - w.mixing_same_location_)
    w.part_24_ = 0.5 * (1.0 - w.mixing_same_location_)
    for age_at_ in range(5):
        w.stabilisation_rate_[age_at_] = w.days_per_year_ * w.stabilisation_per_day_[age_at_]
        w.part_26_[age_at_] = 0.5 * w.diabetes_prevalence_[age_at_]
    w.part_27_ = 0.03333333333333333 * (w.future_diabetes_multiplier_ - 1.0)
    w.part_29_ = w.days_per_year_ * w.progression_multiplier_
    w.part_30_ = w.rr_diabetes_ - 1.0
    w.part_31_ = 1.0 - w.prop_pulmonary_
    w.part_32_ = w.prop_pulmonary_ * (1.0 - w.prop_smear_positive_among_pulmonary_)
    w.part_33_ = w.prop_pulmonary_ * w.prop_smear_positive_among_pulmonary_
    for organ_at_ in range(3):
        w.organ_share_[organ_at_] = where_(w.in_organ_extrapulmonary_[organ_at_], w.part_31_, lit(0.0)) + where_(w.in_organ_smear_negative_[organ_at_], w.part_32_, lit(0.0)) + where_(w.in_organ_smear_positive_[organ_at_], w.part_33_, lit(0.0))
    w.part_34_ = lit(1.0) / w.campaign_interval_
    w.part_40_ = 1.0 - w.ltbi_campaign_
    for location_at_ in range(3):
        w.part_41_[location_at_] = fetch_(curves(w), 1.0 + w.local_ltbi_screening_pieces_[location_at_])
        w.part_42_[location_at_] = 1.0 + w.local_ltbi_screening_pieces_[location_at_]
    w.part_49_ = w.ltbi_test_sensitivity_ * w.pt_efficacy_
    for organ_at_ in range(3):
        w.self_cure_rate_[organ_at_] = where_(w.in_organ_smear_positive_[organ_at_], w.self_cure_smear_positive_, w.self_cure_smear_negative_)
        w.untreated_death_rate_[organ_at_] = where_(w.in_organ_smear_positive_[organ_at_], w.tb_death_smear_positive_, w.tb_death_smear_negative_)
    w.part_50_ = w.awareness_rr_ - 1.0
    w.part_51_ = lit(1.0) / (w.awareness_end_time_ - w.awareness_start_time_)
    w.part_52_ = 0.5 * w.screening_final_rate_
    for location_at_ in range(3):
        w.detection_rr_[location_at_] = where_(w.in_location_ebeye_[location_at_], w.detection_rr_ebeye_, lit(0.0)) + where_(w.in_location_majuro_[location_at_], w.detection_rr_majuro_, lit(0.0)) + where_(w.in_location_other_[location_at_], w.detection_rr_other_, lit(0.0))
    for organ_at_ in range(3):
        w.sensitivity_[organ_at_] = where_(w.in_organ_extrapulmonary_[organ_at_], w.sensitivity_extrapulmonary_, lit(0.0)) + where_(w.in_organ_smear_negative_[organ_at_], w.sensitivity_smear_negative_, lit(0.0)) + where_(w.in_organ_smear_positive_[organ_at_], w.sensitivity_smear_positive_, lit(0.0))
    for location_at_ in range(3):
        w.part_53_[location_at_] = fetch_(curves(w), 1.0 + w.local_acf_pieces_[location_at_])
        w.part_54_[location_at_] = 1.0 + w.local_acf_pieces_[location_at_]
    for age_at_ in range(5):
        w.adult_[age_at_] = lit(0.0)
        for node2_at_ in range(102):
            w.adult_[age_at_] += w.adult_weights_[age_at_][node2_at_] * le_(lit(15.0), w.adult_ages_[age_at_][node2_at_])
    w.part_60_ = 1.0 - w.acf_campaign_
    for age_at_ in range(5):
        for location_at_ in range(3):
            w.part_62_[age_at_][location_at_] = max_(w.adult_[age_at_], w.acf_includes_children_[location_at_])
    for location_at_ in range(3):
        for organ_at_ in range(3):
            w.part_64_[location_at_][organ_at_] = w.detection_rr_[location_at_] * w.sensitivity_[organ_at_]
    w.part_71_ = fetch_(curves(w), 1.0 + w.treatment_success_pieces_)
    w.part_72_ = 1.0 + w.treatment_success_pieces_
    w.part_77_ = lit(1.0) / w.treatment_duration_
    w.part_78_ = lit(1.0) / w.prop_death_among_failures_
    w.part_80_ = 1.0 - w.prop_death_among_failures_
    w.part_82_ = w.part_77_ * w.prop_death_among_failures_
    w.checked_ = where_(w.nationwide_acf_is_on_, lit(1.0), lit(0.0))
    w.checked_2_ = where_(w.nationwide_acf_is_on_, lit(0.01), lit(0.0))
    w.checked_3_ = where_(w.nationwide_acf_is_on_, w.campaign_interval_ - 0.00025, lit(0.0))
    w.checked_4_ = where_(w.nationwide_acf_is_on_, lit(0.990000001), lit(0.0))
    w.checked_5_ = where_(w.nationwide_acf_is_on_, w.campaign_interval_ - 1.009999999, lit(0.0))
    w.checked_6_ = where_(w.nationwide_ltbi_is_on_, lit(1.0), lit(0.0))
    w.checked_7_ = where_(w.nationwide_ltbi_is_on_, lit(0.01), lit(0.0))
    w.checked_8_ = where_(w.nationwide_ltbi_is_on_, w.campaign_interval_ - 0.00025, lit(0.0))
    w.checked_9_ = where_(w.nationwide_ltbi_is_on_, lit(0.990000001), lit(0.0))
    w.checked_10_ = where_(w.nationwide_ltbi_is_on_, w.campaign_interval_ - 1.009999999, lit(0.0))
    w.shares_ = lit(0.0)
    for organ_at_ in range(3):
        w.shares_ += w.organ_share_[organ_at_]
    w.checked_11_ = 1e-09 - abs_(w.shares_ - 1.0)
    for age_at_ in range(5):
        for organ_at_ in range(3):
            w.checked_12_[age_at_][organ_at_] = w.part_19_[age_at_][organ_at_]
            w.checked_13_[age_at_][organ_at_] = w.part_21_[age_at_][organ_at_]
    for age_at_ in range(5):
        w.equal_ages_[age_at_] = where_(w.in_age_0_[age_at_], lit(0.2), lit(0.0)) + where_(w.in_age_15_[age_at_], lit(0.2), lit(0.0)) + where_(w.in_age_35_[age_at_], lit(0.2), lit(0.0)) + where_(w.in_age_50_[age_at_], lit(0.2), lit(0.0)) + where_(w.in_age_5_[age_at_], lit(0.2), lit(0.0))
    w.part_84_ = w.start_population_ - w.initial_infectious_
    for location_at_ in range(3):
        w.part_85_[location_at_] = w.location_share_[location_at_] * w.part_84_
    for age_at_ in range(5):
        for location_at_ in range(3):
            w.initial_S_[age_at_][location_at_] = w.equal_ages_[age_at_] * w.part_85_[location_at_]
            w.initial_E_[age_at_][location_at_] = lit(0.0)
    for organ_at_ in range(3):
        w.equal_organs_[organ_at_] = where_(w.in_organ_extrapulmonary_[organ_at_], lit(0.3333333333333333), lit(0.0)) + where_(w.in_organ_smear_negative_[organ_at_], lit(0.3333333333333333), lit(0.0)) + where_(w.in_organ_smear_positive_[organ_at_], lit(0.3333333333333333), lit(0.0))
        w.part_86_[organ_at_] = w.equal_organs_[organ_at_] * w.initial_infectious_
    for location_at_ in range(3):
        for organ_at_ in range(3):
            w.part_87_[location_at_][organ_at_] = w.location_share_[location_at_] * w.part_86_[organ_at_]
    for age_at_ in range(5):
        for location_at_ in range(3):
            for organ_at_ in range(3):
                w.initial_I_[age_at_][location_at_][organ_at_] = w.equal_ages_[age_at_] * w.part_87_[location_at_][organ_at_]
                w.initial_T_[age_at_][location_at_][organ_at_] = lit(0.0)
    w.corner_19_ = lit(2020.0)
    w.corner_20_ = ratio_(w.awareness_start_time_ * w.part_51_, w.part_51_)
    for age_at_ in range(5):
        w.part_89_[age_at_] = w.ageing_[age_at_] + w.stabilisation_rate_[age_at_]
    for organ_at_ in range(3):
        w.part_94_[organ_at_] = w.self_cure_rate_[organ_at_] + w.untreated_death_rate_[organ_at_]
    for age_at_ in range(5):
        for organ_at_ in range(3):
            w.part_95_[age_at_][organ_at_] = w.ageing_[age_at_] + w.part_94_[organ_at_]

cdef void segment(Work* w, State* y, State* dy) noexcept nogil:
    cdef Py_ssize_t age_at_, location_at_
    w.birth_rate_piece_ = locate_(curves(w), w.birth_rate_pieces_, w.now)
    w.part_0_ = fetch_(curves(w), 5.0 + w.birth_rate_piece_)
    w.part_1_ = -fetch_(curves(w), 1.0 + w.birth_rate_piece_)
    w.part_2_ = fetch_(curves(w), 4.0 + w.birth_rate_piece_)
    w.part_3_ = fetch_(curves(w), 3.0 + w.birth_rate_piece_)
    w.part_4_ = fetch_(curves(w), 2.0 + w.birth_rate_piece_)
    for age_at_ in range(5):
        w.bcg_coverage_piece_2_[age_at_] = locate_(curves(w), w.bcg_coverage_pieces_, w.now - w.mid_age_[age_at_])
        w.part_10_[age_at_] = fetch_(curves(w), 2.0 + w.bcg_coverage_piece_2_[age_at_])
        w.part_6_[age_at_] = fetch_(curves(w), 5.0 + w.bcg_coverage_piece_2_[age_at_])
        w.part_7_[age_at_] = -w.mid_age_[age_at_] - fetch_(curves(w), 1.0 + w.bcg_coverage_piece_2_[age_at_])
        w.part_8_[age_at_] = fetch_(curves(w), 4.0 + w.bcg_coverage_piece_2_[age_at_])
        w.part_9_[age_at_] = fetch_(curves(w), 3.0 + w.bcg_coverage_piece_2_[age_at_])
    w.household_scale_up_piece_ = where_(le_(w.at, w.part_12_), w.part_13_, locate_(curves(w), w.household_scale_up_pieces_, w.now))
    w.part_14_ = fetch_(curves(w), 2.0 + w.household_scale_up_piece_)
    w.part_15_ = fetch_(curves(w), 6.0 + w.household_scale_up_piece_)
    w.part_16_ = -fetch_(curves(w), 7.0 + w.household_scale_up_piece_)
    w.part_17_ = -fetch_(curves(w), 1.0 + w.household_scale_up_piece_)
    w.nationwide_acf_opens_ = w.campaign_start_ + w.campaign_interval_ * max_(floor_(w.part_34_ * (w.now - w.campaign_start_)), lit(0.0))
    w.part_35_ = w.nationwide_ltbi_is_on_ * le_(w.nationwide_acf_opens_, w.now) * lt_(w.now, 1.01 + w.nationwide_acf_opens_)
    w.part_36_ = lt_(w.now, 1.0 + w.nationwide_acf_opens_)
    w.part_37_ = lt_(w.now, 0.01 + w.nationwide_acf_opens_)
    w.part_38_ = -(1.0 + w.nationwide_acf_opens_)
    w.part_39_ = where_(lt_(1.0 + w.nationwide_acf_opens_, 0.01 + w.nationwide_acf_opens_), lit(100.0), lit(1.0))
    for location_at_ in range(3):
        w.local_ltbi_screening_piece_[location_at_] = where_(le_(w.at, w.part_41_[location_at_]), w.part_42_[location_at_], locate_(curves(w), w.local_ltbi_screening_pieces_[location_at_], w.now))
        w.part_43_[location_at_] = fetch_(curves(w), 2.0 + w.local_ltbi_screening_piece_[location_at_])
        w.part_44_[location_at_] = fetch_(curves(w), 6.0 + w.local_ltbi_screening_piece_[location_at_])
        w.part_45_[location_at_] = -fetch_(curves(w), 7.0 + w.local_ltbi_screening_piece_[location_at_])
        w.part_46_[location_at_] = -fetch_(curves(w), 1.0 + w.local_ltbi_screening_piece_[location_at_])
        w.local_acf_piece_[location_at_] = where_(le_(w.at, w.part_53_[location_at_]), w.part_54_[location_at_], locate_(curves(w), w.local_acf_pieces_[location_at_], w.now))
        w.part_55_[location_at_] = fetch_(curves(w), 2.0 + w.local_acf_piece_[location_at_])
        w.part_56_[location_at_] = fetch_(curves(w), 6.0 + w.local_acf_piece_[location_at_])
        w.part_57_[location_at_] = -fetch_(curves(w), 7.0 + w.local_acf_piece_[location_at_])
        w.part_58_[location_at_] = -fetch_(curves(w), 1.0 + w.local_acf_piece_[location_at_])
    w.part_59_ = w.nationwide_acf_is_on_ * le_(w.nationwide_acf_opens_, w.now) * lt_(w.now, 1.01 + w.nationwide_acf_opens_)
    for age_at_ in range(5):
        w.death_rate_piece_[age_at_] = locate_(curves(w), w.death_rate_pieces_[age_at_], w.now)
        w.part_66_[age_at_] = fetch_(curves(w), 5.0 + w.death_rate_piece_[age_at_])
        w.part_67_[age_at_] = -fetch_(curves(w), 1.0 + w.death_rate_piece_[age_at_])
        w.part_68_[age_at_] = fetch_(curves(w), 4.0 + w.death_rate_piece_[age_at_])
        w.part_69_[age_at_] = fetch_(curves(w), 3.0 + w.death_rate_piece_[age_at_])
        w.part_70_[age_at_] = fetch_(curves(w), 2.0 + w.death_rate_piece_[age_at_])
    w.treatment_success_piece_ = where_(le_(w.at, w.part_71_), w.part_72_, locate_(curves(w), w.treatment_success_pieces_, w.now))
    w.part_73_ = fetch_(curves(w), 2.0 + w.treatment_success_piece_)
    w.part_74_ = fetch_(curves(w), 6.0 + w.treatment_success_piece_)
    w.part_75_ = -fetch_(curves(w), 7.0 + w.treatment_success_piece_)
    w.part_76_ = -fetch_(curves(w), 1.0 + w.treatment_success_piece_)
    w.corner_ = where_(w.nationwide_acf_is_on_, w.nationwide_acf_opens_, lit(1800.0))
    w.corner_2_ = where_(w.nationwide_acf_is_on_, w.campaign_interval_ + w.nationwide_acf_opens_, lit(1800.0))
    w.corner_3_ = where_(w.nationwide_acf_is_on_, 1.0 + w.nationwide_acf_opens_, lit(1800.0))
    w.corner_4_ = where_(w.nationwide_acf_is_on_, 1.01 + w.nationwide_acf_opens_, lit(1800.0))
    w.corner_5_ = where_(w.nationwide_acf_is_on_, 0.01 + w.nationwide_acf_opens_, lit(1800.0))
    w.corner_6_ = where_(w.nationwide_ltbi_is_on_, w.nationwide_acf_opens_, lit(1800.0))
    w.corner_7_ = where_(w.nationwide_ltbi_is_on_, w.campaign_interval_ + w.nationwide_acf_opens_, lit(1800.0))
    w.corner_8_ = where_(w.nationwide_ltbi_is_on_, 1.0 + w.nationwide_acf_opens_, lit(1800.0))
    w.corner_9_ = where_(w.nationwide_ltbi_is_on_, 1.01 + w.nationwide_acf_opens_, lit(1800.0))
    w.corner_10_ = where_(w.nationwide_ltbi_is_on_, 0.01 + w.nationwide_acf_opens_, lit(1800.0))
    w.corner_11_ = fetch_(curves(w), w.birth_rate_piece_)
    for age_at_ in range(5):
        w.corner_12_[age_at_] = fetch_(curves(w), w.death_rate_piece_[age_at_])
    w.bcg_coverage_piece_ = locate_(curves(w), w.bcg_coverage_pieces_, w.now)
    w.corner_13_ = fetch_(curves(w), w.bcg_coverage_piece_)
    w.corner_14_ = fetch_(curves(w), w.treatment_success_piece_)
    w.corner_15_ = fetch_(curves(w), w.household_scale_up_piece_)
    for location_at_ in range(3):
        w.corner_16_[location_at_] = fetch_(curves(w), w.local_acf_piece_[location_at_])
        w.corner_17_[location_at_] = fetch_(curves(w), w.local_ltbi_screening_piece_[location_at_])
    for age_at_ in range(5):
        w.corner_18_[age_at_] = w.mid_age_[age_at_] + fetch_(curves(w), w.bcg_coverage_piece_2_[age_at_])

cdef void at_time(Work* w, State* y, State* dy) noexcept nogil:
    cdef Py_ssize_t age_at_, location_at_, organ_at_
    cdef real common0
    common0 = max_(w.t + w.part_1_, lit(0.0))
    w.birth_rate_ = w.part_4_ + common0 * (w.part_3_ + common0 * (w.part_2_ + common0 * w.part_0_))
    for location_at_ in range(3):
        w.part_5_[location_at_] = w.birth_rate_ * w.location_share_[location_at_]
    for age_at_ in range(5):
        common0 = max_(w.t + w.part_7_[age_at_], lit(0.0))
        w.bcg_coverage_2_[age_at_] = w.part_10_[age_at_] + common0 * (w.part_9_[age_at_] + common0 * (w.part_8_[age_at_] + common0 * w.part_6_[age_at_]))
        w.bcg_effect_[age_at_] = 1.0 + w.bcg_coverage_2_[age_at_] * w.part_11_[age_at_]
    w.household_scale_up_ = w.part_14_ + logistic_(w.part_15_, 8.0 + w.part_16_ * max_(w.t + w.part_17_, lit(0.0)))
    w.prophylaxis_effect_ = 1.0 + w.household_scale_up_ * w.part_18_
    w.part_22_ = w.contact_rate_ * w.prophylaxis_effect_
    w.part_28_ = (1.0 + w.part_27_ * max_(w.t - 2020.0, lit(0.0))) * (1.0 + tanh_(w.diabetes_shape_ * (w.t - w.diabetes_inflection_time_)))
    for age_at_ in range(5):
        w.diabetic_[age_at_] = w.part_26_[age_at_] * w.part_28_
        w.activation_factor_[age_at_] = w.part_29_ * (1.0 + w.diabetic_[age_at_] * w.part_30_)
        w.early_activation_rate_[age_at_] = w.activation_factor_[age_at_] * w.early_activation_per_day_[age_at_]
        w.late_activation_rate_[age_at_] = w.activation_factor_[age_at_] * w.late_activation_per_day_[age_at_]
    for location_at_ in range(3):
        w.local_ltbi_screening_[location_at_] = w.part_43_[location_at_] + logistic_(w.part_44_[location_at_], 8.0 + w.part_45_[location_at_] * max_(w.t + w.part_46_[location_at_], lit(0.0)))
    w.nationwide_ltbi_strength_ = where_(w.part_35_, where_(w.part_36_, where_(w.part_37_, 100.0 * max_(w.t - w.nationwide_acf_opens_, lit(0.0)), lit(1.0)), w.part_39_ * max_(1.0 - 100.0 * max_(w.t + w.part_38_, lit(0.0)), lit(0.0))), lit(0.0))
    w.ltbi_campaign_under_nationwide_ltbi_ = where_(w.nationwide_ltbi_strength_, where_(eq_(w.nationwide_ltbi_strength_, lit(1.0)), lit(1.0), w.ltbi_campaign_ + w.nationwide_ltbi_strength_ * w.part_40_), w.ltbi_campaign_)
    w.part_47_ = w.campaign_rate_ * w.ltbi_campaign_under_nationwide_ltbi_
    w.part_48_ = 1.0 - w.ltbi_campaign_under_nationwide_ltbi_
    for location_at_ in range(3):
        w.ltbi_screening_[location_at_] = w.part_47_ + w.local_ltbi_screening_[location_at_] * w.part_48_
        w.preventive_treatment_rate_[location_at_] = w.ltbi_screening_[location_at_] * w.part_49_
        w.local_acf_[location_at_] = w.part_55_[location_at_] + logistic_(w.part_56_[location_at_], 8.0 + w.part_57_[location_at_] * max_(w.t + w.part_58_[location_at_], lit(0.0)))
    w.nationwide_acf_strength_ = where_(w.part_59_, where_(w.part_36_, where_(w.part_37_, 100.0 * max_(w.t - w.nationwide_acf_opens_, lit(0.0)), lit(1.0)), w.part_39_ * max_(1.0 - 100.0 * max_(w.t + w.part_38_, lit(0.0)), lit(0.0))), lit(0.0))
    w.acf_campaign_under_nationwide_acf_ = where_(w.nationwide_acf_strength_, where_(eq_(w.nationwide_acf_strength_, lit(1.0)), lit(1.0), w.acf_campaign_ + w.nationwide_acf_strength_ * w.part_60_), w.acf_campaign_)
    w.part_61_ = w.acf_campaign_under_nationwide_acf_ * w.campaign_rate_
    for age_at_ in range(5):
        for location_at_ in range(3):
            w.acf_[age_at_][location_at_] = w.part_61_ + w.local_acf_[location_at_] * w.part_62_[age_at_][location_at_]
            w.part_63_[age_at_][location_at_] = w.acf_[age_at_][location_at_] * w.acf_sensitivity_
    w.awareness_ = 1.0 + w.part_50_ * min_(max_(w.part_51_ * (w.t - w.awareness_start_time_), lit(0.0)), lit(1.0))
    w.screening_ = w.awareness_ * w.part_52_ * (1.0 + tanh_(w.screening_shape_ * (w.t - w.screening_inflection_time_)))
    for location_at_ in range(3):
        for organ_at_ in range(3):
            w.part_65_[location_at_][organ_at_] = w.part_64_[location_at_][organ_at_] * w.screening_
    for age_at_ in range(5):
        for location_at_ in range(3):
            for organ_at_ in range(3):
                w.detection_rate_[age_at_][location_at_][organ_at_] = w.part_63_[age_at_][location_at_] + w.part_65_[location_at_][organ_at_]
    for age_at_ in range(5):
        common0 = max_(w.t + w.part_67_[age_at_], lit(0.0))
        w.death_rate_[age_at_] = w.part_70_[age_at_] + common0 * (w.part_69_[age_at_] + common0 * (w.part_68_[age_at_] + common0 * w.part_66_[age_at_]))
    w.treatment_success_ = w.part_73_ + logistic_(w.part_74_, 8.0 + w.part_75_ * max_(w.t + w.part_76_, lit(0.0)))
    w.failure_odds_ = (1.0 - w.treatment_success_) / w.treatment_success_
    w.part_79_ = w.part_78_ / w.failure_odds_
    for age_at_ in range(5):
        w.cure_rate_[age_at_] = max_(w.part_77_, w.death_rate_[age_at_] * w.part_79_)
    w.part_81_ = w.failure_odds_ * w.part_80_
    for age_at_ in range(5):
        w.relapse_rate_[age_at_] = w.cure_rate_[age_at_] * w.part_81_
    w.part_83_ = w.failure_odds_ * w.part_82_
    for age_at_ in range(5):
        w.treatment_death_rate_[age_at_] = max_(w.part_83_ - w.death_rate_[age_at_], lit(0.0))
        w.part_88_[age_at_] = w.ageing_[age_at_] + w.death_rate_[age_at_]
        w.part_90_[age_at_] = w.death_rate_[age_at_] + w.early_activation_rate_[age_at_] + w.part_89_[age_at_]
        for location_at_ in range(3):
            w.part_91_[age_at_][location_at_] = -(w.part_90_[age_at_] + w.preventive_treatment_rate_[location_at_])
        w.part_92_[age_at_] = w.ageing_[age_at_] + w.death_rate_[age_at_] + w.late_activation_rate_[age_at_]
        for location_at_ in range(3):
            w.part_93_[age_at_][location_at_] = w.part_92_[age_at_] + w.preventive_treatment_rate_[location_at_]
        for organ_at_ in range(3):
            w.part_96_[age_at_][organ_at_] = w.death_rate_[age_at_] + w.part_95_[age_at_][organ_at_]
        for location_at_ in range(3):
            for organ_at_ in range(3):
                w.part_97_[age_at_][location_at_][organ_at_] = -(w.detection_rate_[age_at_][location_at_][organ_at_] + w.part_96_[age_at_][organ_at_])
        for organ_at_ in range(3):
            w.part_98_[age_at_][organ_at_] = w.early_activation_rate_[age_at_] * w.organ_share_[organ_at_]
        for organ_at_ in range(3):
            w.part_99_[age_at_][organ_at_] = w.late_activation_rate_[age_at_] * w.organ_share_[organ_at_]
        w.part_100_[age_at_] = -(w.ageing_[age_at_] + w.cure_rate_[age_at_] + w.death_rate_[age_at_] + w.relapse_rate_[age_at_] + w.treatment_death_rate_[age_at_])

cdef void initial(Work* w, State* y, State* dy) noexcept nogil:
    cdef Py_ssize_t age_at_, location_at_, organ_at_
    y.period_ = lit(0.0)
    y.period_2_ = lit(0.0)
    y.period_5_ = lit(0.0)
    y.period_7_ = lit(0.0)
    for age_at_ in range(5):
        for location_at_ in range(3):
            y.S_[age_at_][location_at_] = w.initial_S_[age_at_][location_at_]
            y.E_[age_at_][location_at_] = w.initial_E_[age_at_][location_at_]
            y.L_[age_at_][location_at_] = w.initial_E_[age_at_][location_at_]
            y.R_[age_at_][location_at_] = w.initial_E_[age_at_][location_at_]
            for organ_at_ in range(3):
                y.I_[age_at_][location_at_][organ_at_] = w.initial_I_[age_at_][location_at_][organ_at_]
            for organ_at_ in range(3):
                y.T_[age_at_][location_at_][organ_at_] = w.initial_T_[age_at_][location_at_][organ_at_]
    for location_at_ in range(3):
        y.period_3_[location_at_] = lit(0.0)
        y.period_4_[location_at_] = lit(0.0)
        y.period_6_[location_at_] = lit(0.0)
        y.period_8_[location_at_] = lit(0.0)

cdef void slope(Work* w, State* y, State* dy) noexcept nogil:
    cdef Py_ssize_t age_at_, location_at_, organ_at_, other_age_at_, other_location_at_
    for age_at_ in range(5):
        for location_at_ in range(3):
            w.total_[age_at_][location_at_] = lit(0.0)
            for organ_at_ in range(3):
                w.total_[age_at_][location_at_] += y.I_[age_at_][location_at_][organ_at_] + y.T_[age_at_][location_at_][organ_at_]
            w.N_[age_at_][location_at_] = y.E_[age_at_][location_at_] + y.L_[age_at_][location_at_] + y.R_[age_at_][location_at_] + y.S_[age_at_][location_at_] + w.total_[age_at_][location_at_]
    w.total_6_ = lit(0.0)
    for age_at_ in range(5):
        for location_at_ in range(3):
            w.total_6_ += w.N_[age_at_][location_at_]
    for location_at_ in range(3):
        w.birth_count_[location_at_] = w.part_5_[location_at_] * w.total_6_
        w.birth_entering_[location_at_] = w.birth_count_[location_at_]
        w.birth_into_S_[location_at_] = w.birth_count_[location_at_]
    for age_at_ in range(5):
        for location_at_ in range(3):
            w.all_I_[age_at_][location_at_] = lit(0.0)
            for organ_at_ in range(3):
                w.all_I_[age_at_][location_at_] += y.I_[age_at_][location_at_][organ_at_]
            w.all_T_[age_at_][location_at_] = lit(0.0)
            for organ_at_ in range(3):
                w.all_T_[age_at_][location_at_] += y.T_[age_at_][location_at_][organ_at_]
            w.lambda_from_I_[age_at_][location_at_] = lit(0.0)
            for organ_at_ in range(3):
                w.lambda_from_I_[age_at_][location_at_] += y.I_[age_at_][location_at_][organ_at_] * w.part_19_[age_at_][organ_at_]
            w.lambda_from_T_[age_at_][location_at_] = lit(0.0)
            for organ_at_ in range(3):
                w.lambda_from_T_[age_at_][location_at_] += y.T_[age_at_][location_at_][organ_at_] * w.part_21_[age_at_][organ_at_]
            w.lambda_infectious_[age_at_][location_at_] = w.lambda_from_I_[age_at_][location_at_] + w.lambda_from_T_[age_at_][location_at_]
            w.lambda_prevalence_[age_at_][location_at_] = ratio_(w.lambda_infectious_[age_at_][location_at_], y.E_[age_at_][location_at_] + y.L_[age_at_][location_at_] + y.R_[age_at_][location_at_] + y.S_[age_at_][location_at_] + w.all_I_[age_at_][location_at_] + w.all_T_[age_at_][location_at_])
    for age_at_ in range(5):
        for other_location_at_ in range(3):
            w.lambda_over_age_[age_at_][other_location_at_] = lit(0.0)
            for other_age_at_ in range(5):
                w.lambda_over_age_[age_at_][other_location_at_] += w.age_mixing_[age_at_][other_age_at_] * w.lambda_prevalence_[other_age_at_][other_location_at_]
    for age_at_ in range(5):
        w.lambda_over_location_[age_at_] = lit(0.0)
        for other_location_at_ in range(3):
            w.lambda_over_location_[age_at_] += w.lambda_over_age_[age_at_][other_location_at_]
        w.part_25_[age_at_] = w.lambda_over_location_[age_at_] * w.part_24_
        for location_at_ in range(3):
            w.lambda_[age_at_][location_at_] = w.part_22_ * (w.part_25_[age_at_] + w.lambda_over_age_[age_at_][location_at_] * w.part_23_)
        for location_at_ in range(3):
            w.infection_rate_[age_at_][location_at_] = w.bcg_effect_[age_at_] * w.lambda_[age_at_][location_at_]
        for location_at_ in range(3):
            w.reinfection_latent_rate_[age_at_][location_at_] = w.lambda_[age_at_][location_at_] * w.rr_infection_latent_
        for location_at_ in range(3):
            w.reinfection_recovered_rate_[age_at_][location_at_] = w.lambda_[age_at_][location_at_] * w.rr_infection_recovered_
        for location_at_ in range(3):
            dy.S_[age_at_][location_at_] = -y.S_[age_at_][location_at_] * (w.infection_rate_[age_at_][location_at_] + w.part_88_[age_at_])
        for location_at_ in range(3):
            dy.E_[age_at_][location_at_] = y.E_[age_at_][location_at_] * w.part_91_[age_at_][location_at_] + y.L_[age_at_][location_at_] * w.reinfection_latent_rate_[age_at_][location_at_] + y.R_[age_at_][location_at_] * w.reinfection_recovered_rate_[age_at_][location_at_] + y.S_[age_at_][location_at_] * w.infection_rate_[age_at_][location_at_]
        for location_at_ in range(3):
            dy.L_[age_at_][location_at_] = y.E_[age_at_][location_at_] * w.stabilisation_rate_[age_at_] - y.L_[age_at_][location_at_] * (w.part_93_[age_at_][location_at_] + w.reinfection_latent_rate_[age_at_][location_at_])
        for location_at_ in range(3):
            dy.R_[age_at_][location_at_] = y.E_[age_at_][location_at_] * w.preventive_treatment_rate_[location_at_] + y.L_[age_at_][location_at_] * w.preventive_treatment_rate_[location_at_] - y.R_[age_at_][location_at_] * (w.part_88_[age_at_] + w.reinfection_recovered_rate_[age_at_][location_at_])
        for location_at_ in range(3):
            for organ_at_ in range(3):
                dy.I_[age_at_][location_at_][organ_at_] = y.E_[age_at_][location_at_] * w.part_98_[age_at_][organ_at_] + y.I_[age_at_][location_at_][organ_at_] * w.part_97_[age_at_][location_at_][organ_at_] + y.L_[age_at_][location_at_] * w.part_99_[age_at_][organ_at_] + y.T_[age_at_][location_at_][organ_at_] * w.relapse_rate_[age_at_]
        for location_at_ in range(3):
            for organ_at_ in range(3):
                dy.T_[age_at_][location_at_][organ_at_] = y.I_[age_at_][location_at_][organ_at_] * w.detection_rate_[age_at_][location_at_][organ_at_] + y.T_[age_at_][location_at_][organ_at_] * w.part_100_[age_at_]
    for location_at_ in range(3):
        dy.S_[0][location_at_] += w.birth_into_S_[location_at_]
    for age_at_ in range(4):
        for location_at_ in range(3):
            dy.S_[age_at_ + 1][location_at_] += y.S_[age_at_][location_at_] * w.ageing_[age_at_]
    for age_at_ in range(4):
        for location_at_ in range(3):
            dy.E_[age_at_ + 1][location_at_] += y.E_[age_at_][location_at_] * w.ageing_[age_at_]
    for age_at_ in range(4):
        for location_at_ in range(3):
            dy.L_[age_at_ + 1][location_at_] += y.L_[age_at_][location_at_] * w.ageing_[age_at_]
    for age_at_ in range(4):
        for location_at_ in range(3):
            for organ_at_ in range(3):
                dy.I_[age_at_ + 1][location_at_][organ_at_] += y.I_[age_at_][location_at_][organ_at_] * w.ageing_[age_at_]
    for age_at_ in range(4):
        for location_at_ in range(3):
            for organ_at_ in range(3):
                dy.T_[age_at_ + 1][location_at_][organ_at_] += y.T_[age_at_][location_at_][organ_at_] * w.ageing_[age_at_]
    for age_at_ in range(5):
        for location_at_ in range(3):
            for organ_at_ in range(3):
                dy.R_[age_at_][location_at_] += y.I_[age_at_][location_at_][organ_at_] * w.self_cure_rate_[organ_at_]
    for age_at_ in range(5):
        for location_at_ in range(3):
            for organ_at_ in range(3):
                dy.R_[age_at_][location_at_] += y.T_[age_at_][location_at_][organ_at_] * w.cure_rate_[age_at_]
    for age_at_ in range(4):
        for location_at_ in range(3):
            dy.R_[age_at_ + 1][location_at_] += y.R_[age_at_][location_at_] * w.ageing_[age_at_]

cdef void flows(Work* w, State* y, State* dy) noexcept nogil:
    cdef Py_ssize_t age_at_, location_at_, organ_at_
    for age_at_ in range(5):
        for location_at_ in range(3):
            w.early_activation_from_E_[age_at_][location_at_] = y.E_[age_at_][location_at_] * w.early_activation_rate_[age_at_]
            w.late_activation_from_L_[age_at_][location_at_] = y.L_[age_at_][location_at_] * w.late_activation_rate_[age_at_]
            for organ_at_ in range(3):
                w.detection_from_I_[age_at_][location_at_][organ_at_] = y.I_[age_at_][location_at_][organ_at_] * w.detection_rate_[age_at_][location_at_][organ_at_]
            for organ_at_ in range(3):
                w.treatment_death_from_T_[age_at_][location_at_][organ_at_] = y.T_[age_at_][location_at_][organ_at_] * w.treatment_death_rate_[age_at_]
            for organ_at_ in range(3):
                w.untreated_death_from_I_[age_at_][location_at_][organ_at_] = y.I_[age_at_][location_at_][organ_at_] * w.untreated_death_rate_[organ_at_]

cdef void track(Work* w, State* y, State* dy) noexcept nogil:
    cdef Py_ssize_t age_at_, location_at_, organ_at_
    for location_at_ in range(3):
        w.total_3_[location_at_] = lit(0.0)
        for age_at_ in range(5):
            w.total_3_[location_at_] += w.early_activation_from_E_[age_at_][location_at_] + w.late_activation_from_L_[age_at_][location_at_]
    w.total_11_ = lit(0.0)
    for location_at_ in range(3):
        w.total_11_ += w.total_3_[location_at_]
    for location_at_ in range(3):
        w.total_2_[location_at_] = lit(0.0)
        for age_at_ in range(5):
            w.total_2_[location_at_] += w.N_[age_at_][location_at_]
        w.total_4_[location_at_] = lit(0.0)
        for age_at_ in range(5):
            for organ_at_ in range(3):
                w.total_4_[location_at_] += w.detection_from_I_[age_at_][location_at_][organ_at_]
    w.total_12_ = lit(0.0)
    for location_at_ in range(3):
        w.total_12_ += w.total_4_[location_at_]
    for location_at_ in range(3):
        w.total_5_[location_at_] = lit(0.0)
        for age_at_ in range(5):
            for organ_at_ in range(3):
                w.total_5_[location_at_] += w.treatment_death_from_T_[age_at_][location_at_][organ_at_] + w.untreated_death_from_I_[age_at_][location_at_][organ_at_]
    w.total_13_ = lit(0.0)
    for location_at_ in range(3):
        w.total_13_ += w.total_5_[location_at_]
    dy.period_ = w.total_11_
    dy.period_2_ = w.total_6_
    dy.period_5_ = w.total_12_
    dy.period_7_ = w.total_13_
    for location_at_ in range(3):
        dy.period_3_[location_at_] = w.total_3_[location_at_]
        dy.period_4_[location_at_] = w.total_2_[location_at_]
        dy.period_6_[location_at_] = w.total_4_[location_at_]
        dy.period_8_[location_at_] = w.total_5_[location_at_]

cdef void report(Work* w, State* y, State* dy) noexcept nogil:
    cdef Py_ssize_t age_at_, location_at_, organ_at_
    for location_at_ in range(3):
        w.total_2_[location_at_] = lit(0.0)
        for age_at_ in range(5):
            w.total_2_[location_at_] += w.N_[age_at_][location_at_]
    w.total_7_ = lit(0.0)
    for age_at_ in range(5):
        for location_at_ in range(3):
            for organ_at_ in range(3):
                w.total_7_ += y.I_[age_at_][location_at_][organ_at_] + y.T_[age_at_][location_at_][organ_at_]
    w.prevalence_ = 100000.0 * w.total_7_ / w.total_6_
    for location_at_ in range(3):
        w.total_8_[location_at_] = lit(0.0)
        for age_at_ in range(5):
            for organ_at_ in range(3):
                w.total_8_[location_at_] += y.I_[age_at_][location_at_][organ_at_] + y.T_[age_at_][location_at_][organ_at_]
        w.prevalence_by_location_[location_at_] = 100000.0 * w.total_8_[location_at_] / w.total_2_[location_at_]
    w.total_9_ = lit(0.0)
    for age_at_ in range(5):
        for location_at_ in range(3):
            w.total_9_ += y.E_[age_at_][location_at_] + y.L_[age_at_][location_at_]
    w.ltbi_percent_ = 100.0 * w.total_9_ / w.total_6_
    for location_at_ in range(3):
        w.total_10_[location_at_] = lit(0.0)
        for age_at_ in range(5):
            w.total_10_[location_at_] += y.E_[age_at_][location_at_] + y.L_[age_at_][location_at_]
        w.ltbi_percent_by_location_[location_at_] = 100.0 * w.total_10_[location_at_] / w.total_2_[location_at_]

WORK_SIZE = sizeof(Work) // sizeof(real)
FUNCTIONS = (
    <size_t>setup,
    <size_t>segment,
    <size_t>at_time,
    <size_t>initial,
    <size_t>slope,
    <size_t>flows,
    <size_t>track,
    <size_t>report,
)
