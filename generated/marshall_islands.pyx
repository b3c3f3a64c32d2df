# Emitted by tbcompile from a spec. Do not edit.
# `real` is one double, or one for each SIMD lane. The engine calls:
#   setup, once a run;  segment, at each breakpoint in time;  at_time, when t changes;
#   rhs, flows and track, for the derivatives of people and of trackers;  report, for each row.
# `wanted` has a bit for each tracker or output that the run asks for.
include "lanes.pxi"

cdef struct State "State":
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

cdef struct Work "Work":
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
    real checked_12_[3][3]
    real checked_13_[5][3]
    real checked_14_[5][3]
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
    real corner_21_
    real corner_22_
    real part_0_
    real part_1_
    real part_2_
    real part_3_
    real part_4_
    real part_5_
    real part_6_[3]
    real part_7_[5]
    real part_8_[5]
    real part_9_[5]
    real part_10_[5]
    real part_11_[5]
    real part_12_[5]
    real part_13_[5]
    real part_14_
    real part_15_
    real part_16_
    real part_17_
    real part_18_
    real part_19_
    real part_20_
    real part_21_
    real part_22_[5][3]
    real part_23_[3]
    real part_24_[5][3]
    real part_25_
    real part_26_
    real part_27_
    real part_28_[5]
    real part_29_[5]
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
    real part_41_
    real part_42_
    real part_43_
    real part_44_[3]
    real part_45_[3]
    real part_46_[3]
    real part_47_[3]
    real part_48_[3]
    real part_49_[3]
    real part_50_[3]
    real part_51_
    real part_52_
    real part_53_
    real part_54_
    real part_55_
    real part_56_
    real part_57_[3]
    real part_58_[3]
    real part_59_[3]
    real part_60_[3]
    real part_61_[3]
    real part_62_[3]
    real part_63_[3]
    real part_64_
    real part_65_
    real part_66_
    real part_67_[5][3]
    real part_68_[5][3]
    real part_69_[3][3]
    real part_70_[3][3]
    real part_71_[5]
    real part_72_[5]
    real part_73_[5]
    real part_74_[5]
    real part_75_[5]
    real part_76_[5]
    real part_77_
    real part_78_
    real part_79_
    real part_80_
    real part_81_
    real part_82_
    real part_83_
    real part_84_
    real part_85_
    real part_86_
    real part_87_
    real part_88_
    real part_89_
    real part_90_
    real part_91_
    real part_92_
    real part_93_[3]
    real part_94_[3]
    real part_95_[3][3]
    real part_96_[5]
    real part_97_[5]
    real part_98_[5]
    real part_99_[5][3]
    real part_100_[5]
    real part_101_[5][3]
    real part_102_[3]
    real part_103_[5][3]
    real part_104_[5][3]
    real part_105_[5][3][3]
    real part_106_[5][3]
    real part_107_[5][3]
    real part_108_[5]

cdef struct Locals:
    real birth_rate_
    real total_[5][3]
    real bcg_coverage_2_[5]
    real household_scale_up_
    real prophylaxis_effect_
    real lambda_from_I_[5][3]
    real lambda_from_T_[5][3]
    real lambda_infectious_[5][3]
    real all_I_[5][3]
    real all_T_[5][3]
    real lambda_prevalence_[5][3]
    real lambda_over_age_[5][3]
    real lambda_over_location_[5]
    real part_28_[5]
    real lambda_[5][3]
    real part_31_
    real diabetic_[5]
    real activation_factor_[5]
    real nationwide_ltbi_strength_
    real ltbi_campaign_under_nationwide_ltbi_
    real local_ltbi_screening_[3]
    real part_51_
    real part_52_
    real ltbi_screening_[3]
    real awareness_
    real screening_
    real local_acf_[3]
    real nationwide_acf_strength_
    real acf_campaign_under_nationwide_acf_
    real part_66_
    real acf_[5][3]
    real part_68_[5][3]
    real part_70_[3][3]
    real treatment_success_
    real failure_odds_
    real part_86_
    real part_88_
    real part_90_
    real total_3_[3]
    real total_11_
    real total_4_[3]
    real total_12_
    real total_5_[3]
    real total_13_
    real total_7_
    real total_8_[3]
    real total_9_
    real total_10_[3]
    real part_98_[5]
    real part_100_[5]
    real part_104_[5][3]

# These never overlap, which lets the C compiler keep values in registers.
cdef extern from *:
    ctypedef Work* WorkPointer "struct Work *__restrict"
    ctypedef State* StatePointer "struct State *__restrict"

cdef inline real* curves(Work* w) noexcept nogil:
    return <real*>(w + 1)

cdef void setup(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t age_at_, location_at_, organ_at_, other_location_at_, node0_at_, node1_at_, node2_at_, node3_at_
    for location_at_ in range(3):
        w.location_share_[location_at_] = where_(w.in_location_ebeye_[location_at_], w.share_ebeye_, lit(0.0)) + where_(w.in_location_majuro_[location_at_], w.share_majuro_, lit(0.0)) + where_(w.in_location_other_[location_at_], w.share_other_, lit(0.0))
    for age_at_ in range(5):
        w.bcg_susceptibility_[age_at_] = lit(0.0)
        for node0_at_ in range(108):
            w.bcg_susceptibility_[age_at_] += w.bcg_susceptibility_weights_[age_at_][node0_at_] * lookup_(curves(w), w.bcg_susceptibility_pieces_, w.bcg_susceptibility_ages_[age_at_][node0_at_])
        w.mid_age_[age_at_] = lit(0.0)
        for node1_at_ in range(96):
            w.mid_age_[age_at_] += w.mid_age_ages_[age_at_][node1_at_] * w.mid_age_weights_[age_at_][node1_at_]
        w.part_13_[age_at_] = -(1.0 - w.bcg_susceptibility_[age_at_])
    w.part_14_ = fetch_(curves(w), 1.0 + w.household_scale_up_pieces_)
    w.part_15_ = 1.0 + w.household_scale_up_pieces_
    w.part_21_ = -w.household_prop_completion_ * w.household_prop_screened_ * w.household_prop_smear_positive_ * w.household_prop_transmission_ * w.ltbi_test_sensitivity_
    for age_at_ in range(5):
        w.age_infectiousness_[age_at_] = lit(0.0)
        for node3_at_ in range(96):
            w.age_infectiousness_[age_at_] += w.age_infectiousness_weights_[age_at_][node3_at_] / (1.0 + exp_(w.infectiousness_switch_age_ - w.age_infectiousness_ages_[age_at_][node3_at_]))
    for organ_at_ in range(3):
        w.organ_infectiousness_[organ_at_] = where_(w.in_organ_extrapulmonary_[organ_at_], w.infectiousness_extrapulmonary_, lit(0.0)) + where_(w.in_organ_smear_negative_[organ_at_], w.infectiousness_smear_negative_, lit(0.0)) + where_(w.in_organ_smear_positive_[organ_at_], lit(1.0), lit(0.0))
    for age_at_ in range(5):
        for organ_at_ in range(3):
            w.part_22_[age_at_][organ_at_] = w.age_infectiousness_[age_at_] * w.organ_infectiousness_[organ_at_]
    for organ_at_ in range(3):
        w.part_23_[organ_at_] = w.infectiousness_on_treatment_ * w.organ_infectiousness_[organ_at_]
    for age_at_ in range(5):
        for organ_at_ in range(3):
            w.part_24_[age_at_][organ_at_] = w.age_infectiousness_[age_at_] * w.part_23_[organ_at_]
    w.part_26_ = w.mixing_same_location_ - 0.5 * (1.0 - w.mixing_same_location_)
    w.part_27_ = 0.5 * (1.0 - w.mixing_same_location_)
    for age_at_ in range(5):
        w.stabilisation_rate_[age_at_] = w.days_per_year_ * w.stabilisation_per_day_[age_at_]
        w.part_29_[age_at_] = 0.5 * w.diabetes_prevalence_[age_at_]
    w.part_30_ = 0.03333333333333333 * (w.future_diabetes_multiplier_ - 1.0)
    w.part_32_ = w.days_per_year_ * w.progression_multiplier_
    w.part_33_ = w.rr_diabetes_ - 1.0
    w.part_34_ = 1.0 - w.prop_pulmonary_
    w.part_35_ = w.prop_pulmonary_ * (1.0 - w.prop_smear_positive_among_pulmonary_)
    w.part_36_ = w.prop_pulmonary_ * w.prop_smear_positive_among_pulmonary_
    for organ_at_ in range(3):
        w.organ_share_[organ_at_] = where_(w.in_organ_extrapulmonary_[organ_at_], w.part_34_, lit(0.0)) + where_(w.in_organ_smear_negative_[organ_at_], w.part_35_, lit(0.0)) + where_(w.in_organ_smear_positive_[organ_at_], w.part_36_, lit(0.0))
    w.part_37_ = lit(1.0) / w.campaign_interval_
    w.part_43_ = 1.0 - w.ltbi_campaign_
    for location_at_ in range(3):
        w.part_44_[location_at_] = fetch_(curves(w), 1.0 + w.local_ltbi_screening_pieces_[location_at_])
        w.part_45_[location_at_] = 1.0 + w.local_ltbi_screening_pieces_[location_at_]
    w.part_53_ = w.ltbi_test_sensitivity_ * w.pt_efficacy_
    for organ_at_ in range(3):
        w.self_cure_rate_[organ_at_] = where_(w.in_organ_smear_positive_[organ_at_], w.self_cure_smear_positive_, w.self_cure_smear_negative_)
        w.untreated_death_rate_[organ_at_] = where_(w.in_organ_smear_positive_[organ_at_], w.tb_death_smear_positive_, w.tb_death_smear_negative_)
    w.part_54_ = w.awareness_rr_ - 1.0
    w.part_55_ = lit(1.0) / (w.awareness_end_time_ - w.awareness_start_time_)
    w.part_56_ = 0.5 * w.screening_final_rate_
    for location_at_ in range(3):
        w.detection_rr_[location_at_] = where_(w.in_location_ebeye_[location_at_], w.detection_rr_ebeye_, lit(0.0)) + where_(w.in_location_majuro_[location_at_], w.detection_rr_majuro_, lit(0.0)) + where_(w.in_location_other_[location_at_], w.detection_rr_other_, lit(0.0))
    for organ_at_ in range(3):
        w.sensitivity_[organ_at_] = where_(w.in_organ_extrapulmonary_[organ_at_], w.sensitivity_extrapulmonary_, lit(0.0)) + where_(w.in_organ_smear_negative_[organ_at_], w.sensitivity_smear_negative_, lit(0.0)) + where_(w.in_organ_smear_positive_[organ_at_], w.sensitivity_smear_positive_, lit(0.0))
    for location_at_ in range(3):
        w.part_57_[location_at_] = fetch_(curves(w), 1.0 + w.local_acf_pieces_[location_at_])
        w.part_58_[location_at_] = 1.0 + w.local_acf_pieces_[location_at_]
    for age_at_ in range(5):
        w.adult_[age_at_] = lit(0.0)
        for node2_at_ in range(102):
            w.adult_[age_at_] += w.adult_weights_[age_at_][node2_at_] * le_(lit(15.0), w.adult_ages_[age_at_][node2_at_])
    w.part_65_ = 1.0 - w.acf_campaign_
    for age_at_ in range(5):
        for location_at_ in range(3):
            w.part_67_[age_at_][location_at_] = max_(w.adult_[age_at_], w.acf_includes_children_[location_at_])
    for location_at_ in range(3):
        for organ_at_ in range(3):
            w.part_69_[location_at_][organ_at_] = w.detection_rr_[location_at_] * w.sensitivity_[organ_at_]
    w.part_77_ = fetch_(curves(w), 1.0 + w.treatment_success_pieces_)
    w.part_78_ = 1.0 + w.treatment_success_pieces_
    w.part_84_ = lit(1.0) / w.treatment_duration_
    w.part_85_ = lit(1.0) / w.prop_death_among_failures_
    w.part_87_ = 1.0 - w.prop_death_among_failures_
    w.part_89_ = w.part_84_ * w.prop_death_among_failures_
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
    w.part_91_ = 0.5 * (1.0 - w.mixing_same_location_)
    for location_at_ in range(3):
        for other_location_at_ in range(3):
            w.checked_12_[location_at_][other_location_at_] = where_(eq_(lit(location_at_), lit(other_location_at_)), w.mixing_same_location_, w.part_91_)
    for age_at_ in range(5):
        for organ_at_ in range(3):
            w.checked_13_[age_at_][organ_at_] = w.part_22_[age_at_][organ_at_]
            w.checked_14_[age_at_][organ_at_] = w.part_24_[age_at_][organ_at_]
    for age_at_ in range(5):
        w.equal_ages_[age_at_] = where_(w.in_age_0_[age_at_], lit(0.2), lit(0.0)) + where_(w.in_age_15_[age_at_], lit(0.2), lit(0.0)) + where_(w.in_age_35_[age_at_], lit(0.2), lit(0.0)) + where_(w.in_age_50_[age_at_], lit(0.2), lit(0.0)) + where_(w.in_age_5_[age_at_], lit(0.2), lit(0.0))
    w.part_92_ = w.start_population_ - w.initial_infectious_
    for location_at_ in range(3):
        w.part_93_[location_at_] = w.location_share_[location_at_] * w.part_92_
    for age_at_ in range(5):
        for location_at_ in range(3):
            w.initial_S_[age_at_][location_at_] = w.equal_ages_[age_at_] * w.part_93_[location_at_]
            w.initial_E_[age_at_][location_at_] = lit(0.0)
    for organ_at_ in range(3):
        w.equal_organs_[organ_at_] = where_(w.in_organ_extrapulmonary_[organ_at_], lit(0.3333333333333333), lit(0.0)) + where_(w.in_organ_smear_negative_[organ_at_], lit(0.3333333333333333), lit(0.0)) + where_(w.in_organ_smear_positive_[organ_at_], lit(0.3333333333333333), lit(0.0))
        w.part_94_[organ_at_] = w.equal_organs_[organ_at_] * w.initial_infectious_
    for location_at_ in range(3):
        for organ_at_ in range(3):
            w.part_95_[location_at_][organ_at_] = w.location_share_[location_at_] * w.part_94_[organ_at_]
    for age_at_ in range(5):
        for location_at_ in range(3):
            for organ_at_ in range(3):
                w.initial_I_[age_at_][location_at_][organ_at_] = w.equal_ages_[age_at_] * w.part_95_[location_at_][organ_at_]
                w.initial_T_[age_at_][location_at_][organ_at_] = lit(0.0)
    w.corner_19_ = ratio_(w.diabetes_inflection_time_ * w.diabetes_shape_, w.diabetes_shape_)
    w.corner_20_ = lit(2020.0)
    w.corner_21_ = ratio_(w.awareness_start_time_ * w.part_55_, w.part_55_)
    w.corner_22_ = ratio_(w.screening_inflection_time_ * w.screening_shape_, w.screening_shape_)
    for age_at_ in range(5):
        w.part_97_[age_at_] = w.ageing_[age_at_] + w.stabilisation_rate_[age_at_]
    for organ_at_ in range(3):
        w.part_102_[organ_at_] = w.self_cure_rate_[organ_at_] + w.untreated_death_rate_[organ_at_]
    for age_at_ in range(5):
        for organ_at_ in range(3):
            w.part_103_[age_at_][organ_at_] = w.ageing_[age_at_] + w.part_102_[organ_at_]

cdef void segment(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t age_at_, location_at_
    w.birth_rate_piece_ = locate_(curves(w), w.birth_rate_pieces_, w.now)
    w.part_0_ = fetch_(curves(w), 5.0 + w.birth_rate_piece_)
    w.part_1_ = -fetch_(curves(w), 1.0 + w.birth_rate_piece_)
    w.part_2_ = fetch_(curves(w), w.birth_rate_piece_)
    w.part_3_ = fetch_(curves(w), 4.0 + w.birth_rate_piece_)
    w.part_4_ = fetch_(curves(w), 3.0 + w.birth_rate_piece_)
    w.part_5_ = fetch_(curves(w), 2.0 + w.birth_rate_piece_)
    for age_at_ in range(5):
        w.bcg_coverage_piece_2_[age_at_] = locate_(curves(w), w.bcg_coverage_pieces_, w.now - w.mid_age_[age_at_])
        w.part_10_[age_at_] = fetch_(curves(w), 4.0 + w.bcg_coverage_piece_2_[age_at_])
        w.part_11_[age_at_] = fetch_(curves(w), 3.0 + w.bcg_coverage_piece_2_[age_at_])
        w.part_12_[age_at_] = fetch_(curves(w), 2.0 + w.bcg_coverage_piece_2_[age_at_])
        w.part_7_[age_at_] = fetch_(curves(w), 5.0 + w.bcg_coverage_piece_2_[age_at_])
        w.part_8_[age_at_] = -fetch_(curves(w), 1.0 + w.bcg_coverage_piece_2_[age_at_])
        w.part_9_[age_at_] = fetch_(curves(w), w.bcg_coverage_piece_2_[age_at_])
    w.household_scale_up_piece_ = where_(le_(w.at, w.part_14_), w.part_15_, locate_(curves(w), w.household_scale_up_pieces_, w.now))
    w.part_16_ = fetch_(curves(w), 2.0 + w.household_scale_up_piece_)
    w.part_17_ = fetch_(curves(w), 6.0 + w.household_scale_up_piece_)
    w.part_18_ = -fetch_(curves(w), 7.0 + w.household_scale_up_piece_)
    w.part_19_ = -fetch_(curves(w), 1.0 + w.household_scale_up_piece_)
    w.part_20_ = fetch_(curves(w), w.household_scale_up_piece_)
    w.nationwide_acf_opens_ = w.campaign_start_ + w.campaign_interval_ * max_(floor_(w.part_37_ * (w.now - w.campaign_start_)), lit(0.0))
    w.part_38_ = w.nationwide_ltbi_is_on_ * le_(w.nationwide_acf_opens_, w.now) * lt_(w.now, 1.01 + w.nationwide_acf_opens_)
    w.part_39_ = lt_(w.now, 1.0 + w.nationwide_acf_opens_)
    w.part_40_ = lt_(w.now, 0.01 + w.nationwide_acf_opens_)
    w.part_41_ = -(1.0 + w.nationwide_acf_opens_)
    w.part_42_ = where_(lt_(1.0 + w.nationwide_acf_opens_, 0.01 + w.nationwide_acf_opens_), lit(100.0), lit(1.0))
    for location_at_ in range(3):
        w.local_ltbi_screening_piece_[location_at_] = where_(le_(w.at, w.part_44_[location_at_]), w.part_45_[location_at_], locate_(curves(w), w.local_ltbi_screening_pieces_[location_at_], w.now))
        w.part_46_[location_at_] = fetch_(curves(w), 2.0 + w.local_ltbi_screening_piece_[location_at_])
        w.part_47_[location_at_] = fetch_(curves(w), 6.0 + w.local_ltbi_screening_piece_[location_at_])
        w.part_48_[location_at_] = -fetch_(curves(w), 7.0 + w.local_ltbi_screening_piece_[location_at_])
        w.part_49_[location_at_] = -fetch_(curves(w), 1.0 + w.local_ltbi_screening_piece_[location_at_])
        w.part_50_[location_at_] = fetch_(curves(w), w.local_ltbi_screening_piece_[location_at_])
        w.local_acf_piece_[location_at_] = where_(le_(w.at, w.part_57_[location_at_]), w.part_58_[location_at_], locate_(curves(w), w.local_acf_pieces_[location_at_], w.now))
        w.part_59_[location_at_] = fetch_(curves(w), 2.0 + w.local_acf_piece_[location_at_])
        w.part_60_[location_at_] = fetch_(curves(w), 6.0 + w.local_acf_piece_[location_at_])
        w.part_61_[location_at_] = -fetch_(curves(w), 7.0 + w.local_acf_piece_[location_at_])
        w.part_62_[location_at_] = -fetch_(curves(w), 1.0 + w.local_acf_piece_[location_at_])
        w.part_63_[location_at_] = fetch_(curves(w), w.local_acf_piece_[location_at_])
    w.part_64_ = w.nationwide_acf_is_on_ * le_(w.nationwide_acf_opens_, w.now) * lt_(w.now, 1.01 + w.nationwide_acf_opens_)
    for age_at_ in range(5):
        w.death_rate_piece_[age_at_] = locate_(curves(w), w.death_rate_pieces_[age_at_], w.now)
        w.part_71_[age_at_] = fetch_(curves(w), 5.0 + w.death_rate_piece_[age_at_])
        w.part_72_[age_at_] = -fetch_(curves(w), 1.0 + w.death_rate_piece_[age_at_])
        w.part_73_[age_at_] = fetch_(curves(w), w.death_rate_piece_[age_at_])
        w.part_74_[age_at_] = fetch_(curves(w), 4.0 + w.death_rate_piece_[age_at_])
        w.part_75_[age_at_] = fetch_(curves(w), 3.0 + w.death_rate_piece_[age_at_])
        w.part_76_[age_at_] = fetch_(curves(w), 2.0 + w.death_rate_piece_[age_at_])
    w.treatment_success_piece_ = where_(le_(w.at, w.part_77_), w.part_78_, locate_(curves(w), w.treatment_success_pieces_, w.now))
    w.part_79_ = fetch_(curves(w), 2.0 + w.treatment_success_piece_)
    w.part_80_ = fetch_(curves(w), 6.0 + w.treatment_success_piece_)
    w.part_81_ = -fetch_(curves(w), 7.0 + w.treatment_success_piece_)
    w.part_82_ = -fetch_(curves(w), 1.0 + w.treatment_success_piece_)
    w.part_83_ = fetch_(curves(w), w.treatment_success_piece_)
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
    w.corner_11_ = w.part_2_
    for age_at_ in range(5):
        w.corner_12_[age_at_] = w.part_73_[age_at_]
    w.bcg_coverage_piece_ = locate_(curves(w), w.bcg_coverage_pieces_, w.now)
    w.corner_13_ = fetch_(curves(w), w.bcg_coverage_piece_)
    w.corner_14_ = w.part_83_
    w.corner_15_ = w.part_20_
    for location_at_ in range(3):
        w.corner_16_[location_at_] = w.part_63_[location_at_]
        w.corner_17_[location_at_] = w.part_50_[location_at_]
    for age_at_ in range(5):
        w.corner_18_[age_at_] = w.mid_age_[age_at_] + w.part_9_[age_at_]

cdef void at_time(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    cdef Py_ssize_t age_at_, location_at_, organ_at_
    cdef real common0
    common0 = max_(w.part_1_ + min_(w.t, w.part_2_), lit(0.0))
    local.birth_rate_ = w.part_5_ + common0 * (w.part_4_ + common0 * (w.part_3_ + common0 * w.part_0_))
    for location_at_ in range(3):
        w.part_6_[location_at_] = local.birth_rate_ * w.location_share_[location_at_]
    for age_at_ in range(5):
        common0 = max_(w.part_8_[age_at_] + min_(w.t - w.mid_age_[age_at_], w.part_9_[age_at_]), lit(0.0))
        local.bcg_coverage_2_[age_at_] = w.part_12_[age_at_] + common0 * (w.part_11_[age_at_] + common0 * (w.part_10_[age_at_] + common0 * w.part_7_[age_at_]))
        w.bcg_effect_[age_at_] = 1.0 + local.bcg_coverage_2_[age_at_] * w.part_13_[age_at_]
    local.household_scale_up_ = w.part_16_ + logistic_(w.part_17_, 8.0 + w.part_18_ * max_(w.part_19_ + min_(w.t, w.part_20_), lit(0.0)))
    local.prophylaxis_effect_ = 1.0 + local.household_scale_up_ * w.part_21_
    w.part_25_ = w.contact_rate_ * local.prophylaxis_effect_
    local.part_31_ = (1.0 + w.part_30_ * max_(w.t - 2020.0, lit(0.0))) * (1.0 + tanh_(w.diabetes_shape_ * (w.t - w.diabetes_inflection_time_)))
    for age_at_ in range(5):
        local.diabetic_[age_at_] = w.part_29_[age_at_] * local.part_31_
        local.activation_factor_[age_at_] = w.part_32_ * (1.0 + local.diabetic_[age_at_] * w.part_33_)
        w.early_activation_rate_[age_at_] = local.activation_factor_[age_at_] * w.early_activation_per_day_[age_at_]
        w.late_activation_rate_[age_at_] = local.activation_factor_[age_at_] * w.late_activation_per_day_[age_at_]
    for location_at_ in range(3):
        local.local_ltbi_screening_[location_at_] = w.part_46_[location_at_] + logistic_(w.part_47_[location_at_], 8.0 + w.part_48_[location_at_] * max_(w.part_49_[location_at_] + min_(w.t, w.part_50_[location_at_]), lit(0.0)))
    local.nationwide_ltbi_strength_ = where_(w.part_38_, where_(w.part_39_, where_(w.part_40_, min_(100.0 * max_(w.t - w.nationwide_acf_opens_, lit(0.0)), lit(1.0)), lit(1.0)), w.part_42_ * max_(1.0 - 100.0 * max_(w.t + w.part_41_, lit(0.0)), lit(0.0))), lit(0.0))
    local.ltbi_campaign_under_nationwide_ltbi_ = where_(local.nationwide_ltbi_strength_, where_(eq_(local.nationwide_ltbi_strength_, lit(1.0)), lit(1.0), w.ltbi_campaign_ + local.nationwide_ltbi_strength_ * w.part_43_), w.ltbi_campaign_)
    local.part_51_ = w.campaign_rate_ * local.ltbi_campaign_under_nationwide_ltbi_
    local.part_52_ = 1.0 - local.ltbi_campaign_under_nationwide_ltbi_
    for location_at_ in range(3):
        local.ltbi_screening_[location_at_] = local.part_51_ + local.local_ltbi_screening_[location_at_] * local.part_52_
        w.preventive_treatment_rate_[location_at_] = local.ltbi_screening_[location_at_] * w.part_53_
        local.local_acf_[location_at_] = w.part_59_[location_at_] + logistic_(w.part_60_[location_at_], 8.0 + w.part_61_[location_at_] * max_(w.part_62_[location_at_] + min_(w.t, w.part_63_[location_at_]), lit(0.0)))
    local.nationwide_acf_strength_ = where_(w.part_64_, where_(w.part_39_, where_(w.part_40_, min_(100.0 * max_(w.t - w.nationwide_acf_opens_, lit(0.0)), lit(1.0)), lit(1.0)), w.part_42_ * max_(1.0 - 100.0 * max_(w.t + w.part_41_, lit(0.0)), lit(0.0))), lit(0.0))
    local.acf_campaign_under_nationwide_acf_ = where_(local.nationwide_acf_strength_, where_(eq_(local.nationwide_acf_strength_, lit(1.0)), lit(1.0), w.acf_campaign_ + local.nationwide_acf_strength_ * w.part_65_), w.acf_campaign_)
    local.part_66_ = local.acf_campaign_under_nationwide_acf_ * w.campaign_rate_
    for age_at_ in range(5):
        for location_at_ in range(3):
            local.acf_[age_at_][location_at_] = local.part_66_ + local.local_acf_[location_at_] * w.part_67_[age_at_][location_at_]
            local.part_68_[age_at_][location_at_] = local.acf_[age_at_][location_at_] * w.acf_sensitivity_
    local.awareness_ = 1.0 + w.part_54_ * min_(max_(w.part_55_ * (w.t - w.awareness_start_time_), lit(0.0)), lit(1.0))
    local.screening_ = local.awareness_ * w.part_56_ * (1.0 + tanh_(w.screening_shape_ * (w.t - w.screening_inflection_time_)))
    for location_at_ in range(3):
        for organ_at_ in range(3):
            local.part_70_[location_at_][organ_at_] = w.part_69_[location_at_][organ_at_] * local.screening_
    for age_at_ in range(5):
        for location_at_ in range(3):
            for organ_at_ in range(3):
                w.detection_rate_[age_at_][location_at_][organ_at_] = local.part_68_[age_at_][location_at_] + local.part_70_[location_at_][organ_at_]
    for age_at_ in range(5):
        common0 = max_(w.part_72_[age_at_] + min_(w.t, w.part_73_[age_at_]), lit(0.0))
        w.death_rate_[age_at_] = w.part_76_[age_at_] + common0 * (w.part_75_[age_at_] + common0 * (w.part_74_[age_at_] + common0 * w.part_71_[age_at_]))
    local.treatment_success_ = w.part_79_ + logistic_(w.part_80_, 8.0 + w.part_81_ * max_(w.part_82_ + min_(w.t, w.part_83_), lit(0.0)))
    local.failure_odds_ = (1.0 - local.treatment_success_) / local.treatment_success_
    local.part_86_ = w.part_85_ / local.failure_odds_
    for age_at_ in range(5):
        w.cure_rate_[age_at_] = max_(w.part_84_, w.death_rate_[age_at_] * local.part_86_)
    local.part_88_ = local.failure_odds_ * w.part_87_
    for age_at_ in range(5):
        w.relapse_rate_[age_at_] = w.cure_rate_[age_at_] * local.part_88_
    local.part_90_ = local.failure_odds_ * w.part_89_
    for age_at_ in range(5):
        w.treatment_death_rate_[age_at_] = max_(local.part_90_ - w.death_rate_[age_at_], lit(0.0))
        w.part_96_[age_at_] = w.ageing_[age_at_] + w.death_rate_[age_at_]
        local.part_98_[age_at_] = w.death_rate_[age_at_] + w.early_activation_rate_[age_at_] + w.part_97_[age_at_]
        for location_at_ in range(3):
            w.part_99_[age_at_][location_at_] = -(local.part_98_[age_at_] + w.preventive_treatment_rate_[location_at_])
        local.part_100_[age_at_] = w.ageing_[age_at_] + w.death_rate_[age_at_] + w.late_activation_rate_[age_at_]
        for location_at_ in range(3):
            w.part_101_[age_at_][location_at_] = local.part_100_[age_at_] + w.preventive_treatment_rate_[location_at_]
        for organ_at_ in range(3):
            local.part_104_[age_at_][organ_at_] = w.death_rate_[age_at_] + w.part_103_[age_at_][organ_at_]
        for location_at_ in range(3):
            for organ_at_ in range(3):
                w.part_105_[age_at_][location_at_][organ_at_] = -(w.detection_rate_[age_at_][location_at_][organ_at_] + local.part_104_[age_at_][organ_at_])
        for organ_at_ in range(3):
            w.part_106_[age_at_][organ_at_] = w.early_activation_rate_[age_at_] * w.organ_share_[organ_at_]
        for organ_at_ in range(3):
            w.part_107_[age_at_][organ_at_] = w.late_activation_rate_[age_at_] * w.organ_share_[organ_at_]
        w.part_108_[age_at_] = -(w.ageing_[age_at_] + w.cure_rate_[age_at_] + w.death_rate_[age_at_] + w.relapse_rate_[age_at_] + w.treatment_death_rate_[age_at_])

cdef void initial(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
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

cdef void rhs(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    cdef Py_ssize_t age_at_, location_at_, organ_at_, other_age_at_, other_location_at_
    for age_at_ in range(5):
        for location_at_ in range(3):
            local.total_[age_at_][location_at_] = lit(0.0)
            for organ_at_ in range(3):
                local.total_[age_at_][location_at_] += y.I_[age_at_][location_at_][organ_at_] + y.T_[age_at_][location_at_][organ_at_]
            w.N_[age_at_][location_at_] = y.E_[age_at_][location_at_] + y.L_[age_at_][location_at_] + y.R_[age_at_][location_at_] + y.S_[age_at_][location_at_] + local.total_[age_at_][location_at_]
    w.total_6_ = lit(0.0)
    for age_at_ in range(5):
        for location_at_ in range(3):
            w.total_6_ += w.N_[age_at_][location_at_]
    for location_at_ in range(3):
        w.birth_count_[location_at_] = w.part_6_[location_at_] * w.total_6_
        w.birth_entering_[location_at_] = w.birth_count_[location_at_]
        w.birth_into_S_[location_at_] = w.birth_count_[location_at_]
    for age_at_ in range(5):
        for location_at_ in range(3):
            local.all_I_[age_at_][location_at_] = lit(0.0)
            for organ_at_ in range(3):
                local.all_I_[age_at_][location_at_] += y.I_[age_at_][location_at_][organ_at_]
            local.all_T_[age_at_][location_at_] = lit(0.0)
            for organ_at_ in range(3):
                local.all_T_[age_at_][location_at_] += y.T_[age_at_][location_at_][organ_at_]
            local.lambda_from_I_[age_at_][location_at_] = lit(0.0)
            for organ_at_ in range(3):
                local.lambda_from_I_[age_at_][location_at_] += y.I_[age_at_][location_at_][organ_at_] * w.part_22_[age_at_][organ_at_]
            local.lambda_from_T_[age_at_][location_at_] = lit(0.0)
            for organ_at_ in range(3):
                local.lambda_from_T_[age_at_][location_at_] += y.T_[age_at_][location_at_][organ_at_] * w.part_24_[age_at_][organ_at_]
            local.lambda_infectious_[age_at_][location_at_] = local.lambda_from_I_[age_at_][location_at_] + local.lambda_from_T_[age_at_][location_at_]
            local.lambda_prevalence_[age_at_][location_at_] = ratio_(local.lambda_infectious_[age_at_][location_at_], y.E_[age_at_][location_at_] + y.L_[age_at_][location_at_] + y.R_[age_at_][location_at_] + y.S_[age_at_][location_at_] + local.all_I_[age_at_][location_at_] + local.all_T_[age_at_][location_at_])
    for age_at_ in range(5):
        for other_location_at_ in range(3):
            local.lambda_over_age_[age_at_][other_location_at_] = lit(0.0)
            for other_age_at_ in range(5):
                local.lambda_over_age_[age_at_][other_location_at_] += w.age_mixing_[age_at_][other_age_at_] * local.lambda_prevalence_[other_age_at_][other_location_at_]
    for age_at_ in range(5):
        local.lambda_over_location_[age_at_] = lit(0.0)
        for other_location_at_ in range(3):
            local.lambda_over_location_[age_at_] += local.lambda_over_age_[age_at_][other_location_at_]
        local.part_28_[age_at_] = local.lambda_over_location_[age_at_] * w.part_27_
        for location_at_ in range(3):
            local.lambda_[age_at_][location_at_] = w.part_25_ * (local.part_28_[age_at_] + local.lambda_over_age_[age_at_][location_at_] * w.part_26_)
        for location_at_ in range(3):
            w.infection_rate_[age_at_][location_at_] = w.bcg_effect_[age_at_] * local.lambda_[age_at_][location_at_]
        for location_at_ in range(3):
            w.reinfection_latent_rate_[age_at_][location_at_] = local.lambda_[age_at_][location_at_] * w.rr_infection_latent_
        for location_at_ in range(3):
            w.reinfection_recovered_rate_[age_at_][location_at_] = local.lambda_[age_at_][location_at_] * w.rr_infection_recovered_
        for location_at_ in range(3):
            dy.S_[age_at_][location_at_] = -y.S_[age_at_][location_at_] * (w.infection_rate_[age_at_][location_at_] + w.part_96_[age_at_])
        for location_at_ in range(3):
            dy.E_[age_at_][location_at_] = y.E_[age_at_][location_at_] * w.part_99_[age_at_][location_at_] + y.L_[age_at_][location_at_] * w.reinfection_latent_rate_[age_at_][location_at_] + y.R_[age_at_][location_at_] * w.reinfection_recovered_rate_[age_at_][location_at_] + y.S_[age_at_][location_at_] * w.infection_rate_[age_at_][location_at_]
        for location_at_ in range(3):
            dy.L_[age_at_][location_at_] = y.E_[age_at_][location_at_] * w.stabilisation_rate_[age_at_] - y.L_[age_at_][location_at_] * (w.part_101_[age_at_][location_at_] + w.reinfection_latent_rate_[age_at_][location_at_])
        for location_at_ in range(3):
            dy.R_[age_at_][location_at_] = y.E_[age_at_][location_at_] * w.preventive_treatment_rate_[location_at_] + y.L_[age_at_][location_at_] * w.preventive_treatment_rate_[location_at_] - y.R_[age_at_][location_at_] * (w.part_96_[age_at_] + w.reinfection_recovered_rate_[age_at_][location_at_])
        for location_at_ in range(3):
            for organ_at_ in range(3):
                dy.I_[age_at_][location_at_][organ_at_] = y.E_[age_at_][location_at_] * w.part_106_[age_at_][organ_at_] + y.I_[age_at_][location_at_][organ_at_] * w.part_105_[age_at_][location_at_][organ_at_] + y.L_[age_at_][location_at_] * w.part_107_[age_at_][organ_at_] + y.T_[age_at_][location_at_][organ_at_] * w.relapse_rate_[age_at_]
        for location_at_ in range(3):
            for organ_at_ in range(3):
                dy.T_[age_at_][location_at_][organ_at_] = y.I_[age_at_][location_at_][organ_at_] * w.detection_rate_[age_at_][location_at_][organ_at_] + y.T_[age_at_][location_at_][organ_at_] * w.part_108_[age_at_]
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

cdef void flows(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t age_at_, location_at_, organ_at_
    if wanted & 0x5:
        for age_at_ in range(5):
            for location_at_ in range(3):
                w.early_activation_from_E_[age_at_][location_at_] = y.E_[age_at_][location_at_] * w.early_activation_rate_[age_at_]
                w.late_activation_from_L_[age_at_][location_at_] = y.L_[age_at_][location_at_] * w.late_activation_rate_[age_at_]
    if wanted & 0x30:
        for age_at_ in range(5):
            for location_at_ in range(3):
                for organ_at_ in range(3):
                    w.detection_from_I_[age_at_][location_at_][organ_at_] = y.I_[age_at_][location_at_][organ_at_] * w.detection_rate_[age_at_][location_at_][organ_at_]
    if wanted & 0xc0:
        for age_at_ in range(5):
            for location_at_ in range(3):
                for organ_at_ in range(3):
                    w.treatment_death_from_T_[age_at_][location_at_][organ_at_] = y.T_[age_at_][location_at_][organ_at_] * w.treatment_death_rate_[age_at_]
                    w.untreated_death_from_I_[age_at_][location_at_][organ_at_] = y.I_[age_at_][location_at_][organ_at_] * w.untreated_death_rate_[organ_at_]

cdef void track(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    cdef Py_ssize_t age_at_, location_at_, organ_at_
    if wanted & 0x5:
        for location_at_ in range(3):
            local.total_3_[location_at_] = lit(0.0)
            for age_at_ in range(5):
                local.total_3_[location_at_] += w.early_activation_from_E_[age_at_][location_at_] + w.late_activation_from_L_[age_at_][location_at_]
    if wanted & 0x1:
        local.total_11_ = lit(0.0)
        for location_at_ in range(3):
            local.total_11_ += local.total_3_[location_at_]
    if wanted & 0x8:
        for location_at_ in range(3):
            w.total_2_[location_at_] = lit(0.0)
            for age_at_ in range(5):
                w.total_2_[location_at_] += w.N_[age_at_][location_at_]
    if wanted & 0x30:
        for location_at_ in range(3):
            local.total_4_[location_at_] = lit(0.0)
            for age_at_ in range(5):
                for organ_at_ in range(3):
                    local.total_4_[location_at_] += w.detection_from_I_[age_at_][location_at_][organ_at_]
    if wanted & 0x10:
        local.total_12_ = lit(0.0)
        for location_at_ in range(3):
            local.total_12_ += local.total_4_[location_at_]
    if wanted & 0xc0:
        for location_at_ in range(3):
            local.total_5_[location_at_] = lit(0.0)
            for age_at_ in range(5):
                for organ_at_ in range(3):
                    local.total_5_[location_at_] += w.treatment_death_from_T_[age_at_][location_at_][organ_at_] + w.untreated_death_from_I_[age_at_][location_at_][organ_at_]
    if wanted & 0x40:
        local.total_13_ = lit(0.0)
        for location_at_ in range(3):
            local.total_13_ += local.total_5_[location_at_]
    if wanted & 0x1:
        dy.period_ = local.total_11_
    if wanted & 0x2:
        dy.period_2_ = w.total_6_
    if wanted & 0x4:
        for location_at_ in range(3):
            dy.period_3_[location_at_] = local.total_3_[location_at_]
    if wanted & 0x8:
        for location_at_ in range(3):
            dy.period_4_[location_at_] = w.total_2_[location_at_]
    if wanted & 0x10:
        dy.period_5_ = local.total_12_
    if wanted & 0x20:
        for location_at_ in range(3):
            dy.period_6_[location_at_] = local.total_4_[location_at_]
    if wanted & 0x40:
        dy.period_7_ = local.total_13_
    if wanted & 0x80:
        for location_at_ in range(3):
            dy.period_8_[location_at_] = local.total_5_[location_at_]

cdef void report(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    cdef Py_ssize_t age_at_, location_at_, organ_at_
    if wanted & 0x2a00:
        for location_at_ in range(3):
            w.total_2_[location_at_] = lit(0.0)
            for age_at_ in range(5):
                w.total_2_[location_at_] += w.N_[age_at_][location_at_]
    if wanted & 0x400:
        local.total_7_ = lit(0.0)
        for age_at_ in range(5):
            for location_at_ in range(3):
                for organ_at_ in range(3):
                    local.total_7_ += y.I_[age_at_][location_at_][organ_at_] + y.T_[age_at_][location_at_][organ_at_]
        w.prevalence_ = 100000.0 * local.total_7_ / w.total_6_
    if wanted & 0x800:
        for location_at_ in range(3):
            local.total_8_[location_at_] = lit(0.0)
            for age_at_ in range(5):
                for organ_at_ in range(3):
                    local.total_8_[location_at_] += y.I_[age_at_][location_at_][organ_at_] + y.T_[age_at_][location_at_][organ_at_]
            w.prevalence_by_location_[location_at_] = 100000.0 * local.total_8_[location_at_] / w.total_2_[location_at_]
    if wanted & 0x1000:
        local.total_9_ = lit(0.0)
        for age_at_ in range(5):
            for location_at_ in range(3):
                local.total_9_ += y.E_[age_at_][location_at_] + y.L_[age_at_][location_at_]
        w.ltbi_percent_ = 100.0 * local.total_9_ / w.total_6_
    if wanted & 0x2000:
        for location_at_ in range(3):
            local.total_10_[location_at_] = lit(0.0)
            for age_at_ in range(5):
                local.total_10_[location_at_] += y.E_[age_at_][location_at_] + y.L_[age_at_][location_at_]
            w.ltbi_percent_by_location_[location_at_] = 100.0 * local.total_10_[location_at_] / w.total_2_[location_at_]

WORK_SIZE = sizeof(Work) // sizeof(real)
FUNCTIONS = (
    <size_t>setup,
    <size_t>segment,
    <size_t>at_time,
    <size_t>initial,
    <size_t>rhs,
    <size_t>flows,
    <size_t>track,
    <size_t>report,
)
