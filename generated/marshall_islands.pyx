# Emitted by tbcompile from a spec. Do not edit.
# `real` is one double, or one for each SIMD lane. The engine calls:
#   setup, once a run;  segment, at each breakpoint in time;  at_time, when t changes;
#   rhs, flows and track, for the derivatives of people and of trackers;  report, for each row.
# `wanted` has a bit for each tracker or output that the run asks for.
# For rhs, it is 1 if the slopes are all that is asked for.
include "lanes.pxi"

cdef struct State "State":
    real S "m_S"[5][3]
    real E "m_E"[5][3]
    real L "m_L"[5][3]
    real I "m_I"[5][3][3]
    real T "m_T"[5][3][3]
    real R "m_R"[5][3]
    real incidence_period "m_incidence_period"
    real incidence_period_2 "m_incidence_period_2"
    real incidence_by_location_period "m_incidence_by_location_period"[3]
    real incidence_by_location_period_2 "m_incidence_by_location_period_2"[3]
    real notifications_period "m_notifications_period"
    real notifications_by_location_period "m_notifications_by_location_period"[3]
    real mortality_period "m_mortality_period"
    real mortality_by_location_period "m_mortality_by_location_period"[3]

cdef struct Work "Work":
    real t
    real now
    real at
    real before
    real birth_rate_pieces "m_birth_rate_pieces"
    real birth_rate_piece "m_birth_rate_piece"
    real birth_rate_c0 "m_birth_rate_c0"
    real birth_rate_end "m_birth_rate_end"
    real birth_rate_origin "m_birth_rate_origin"
    real birth_rate_c1 "m_birth_rate_c1"
    real birth_rate_c2 "m_birth_rate_c2"
    real birth_rate_c3 "m_birth_rate_c3"
    real birth_rate "m_birth_rate"
    real N_sum "m_N_sum"[5][3]
    real N "m_N"[5][3]
    real birth_sum "m_birth_sum"
    real in_location_majuro "m_in_location_majuro"[3]
    real share_majuro "m_share_majuro"
    real in_location_ebeye "m_in_location_ebeye"[3]
    real share_ebeye "m_share_ebeye"
    real in_location_other "m_in_location_other"[3]
    real share_other "m_share_other"
    real location_share "m_location_share"[3]
    real birth_count "m_birth_count"[3]
    real birth_entering "m_birth_entering"[3]
    real birth_into_S "m_birth_into_S"[3]
    real bcg_susceptibility_weights "m_bcg_susceptibility_weights"[5][108]
    real bcg_susceptibility_pieces "m_bcg_susceptibility_pieces"
    real bcg_susceptibility_ages "m_bcg_susceptibility_ages"[5][108]
    real bcg_susceptibility "m_bcg_susceptibility"[5]
    real bcg_coverage_pieces "m_bcg_coverage_pieces"
    real mid_age_weights "m_mid_age_weights"[5][96]
    real mid_age_ages "m_mid_age_ages"[5][96]
    real mid_age "m_mid_age"[5]
    real bcg_coverage_piece "m_bcg_coverage_piece"[5]
    real bcg_coverage_c0 "m_bcg_coverage_c0"[5]
    real bcg_coverage_end "m_bcg_coverage_end"[5]
    real bcg_coverage_origin "m_bcg_coverage_origin"[5]
    real bcg_coverage_c1 "m_bcg_coverage_c1"[5]
    real bcg_coverage_c2 "m_bcg_coverage_c2"[5]
    real bcg_coverage_c3 "m_bcg_coverage_c3"[5]
    real bcg_coverage "m_bcg_coverage"[5]
    real bcg_effect "m_bcg_effect"[5]
    real contact_rate "m_contact_rate"
    real household_prop_smear_positive "m_household_prop_smear_positive"
    real household_prop_transmission "m_household_prop_transmission"
    real household_prop_completion "m_household_prop_completion"
    real ltbi_test_sensitivity "m_ltbi_test_sensitivity"
    real household_prop_screened "m_household_prop_screened"
    real household_scale_up_pieces "m_household_scale_up_pieces"
    real household_scale_up_piece "m_household_scale_up_piece"
    real household_scale_up_c0 "m_household_scale_up_c0"
    real household_scale_up_height "m_household_scale_up_height"
    real household_scale_up_steepness "m_household_scale_up_steepness"
    real household_scale_up_end "m_household_scale_up_end"
    real household_scale_up_origin "m_household_scale_up_origin"
    real household_scale_up "m_household_scale_up"
    real prophylaxis_effect "m_prophylaxis_effect"
    real mixing_same_location "m_mixing_same_location"
    real age_mixing "m_age_mixing"[5][5]
    real age_infectiousness_weights "m_age_infectiousness_weights"[5][96]
    real infectiousness_switch_age "m_infectiousness_switch_age"
    real age_infectiousness_ages "m_age_infectiousness_ages"[5][96]
    real age_infectiousness "m_age_infectiousness"[5]
    real in_organ_smear_positive "m_in_organ_smear_positive"[3]
    real in_organ_smear_negative "m_in_organ_smear_negative"[3]
    real infectiousness_smear_negative "m_infectiousness_smear_negative"
    real in_organ_extrapulmonary "m_in_organ_extrapulmonary"[3]
    real infectiousness_extrapulmonary "m_infectiousness_extrapulmonary"
    real organ_infectiousness "m_organ_infectiousness"[3]
    real infectiousness_on_treatment "m_infectiousness_on_treatment"
    real lambda_sources "m_lambda_sources"[5][3]
    real everyone "m_everyone"[5][3]
    real lambda_prevalence "m_lambda_prevalence"[5][3]
    real lambda_over_age "m_lambda_over_age"[5][3]
    real lambda_over_location "m_lambda_over_location"[5]
    real lambda_ "m_lambda_"[5][3]
    real infection_rate "m_infection_rate"[5][3]
    real rr_infection_latent "m_rr_infection_latent"
    real reinfection_latent_rate "m_reinfection_latent_rate"[5][3]
    real rr_infection_recovered "m_rr_infection_recovered"
    real reinfection_recovered_rate "m_reinfection_recovered_rate"[5][3]
    real days_per_year "m_days_per_year"
    real stabilisation_per_day "m_stabilisation_per_day"[5]
    real stabilisation_rate "m_stabilisation_rate"[5]
    real progression_multiplier "m_progression_multiplier"
    real rr_diabetes "m_rr_diabetes"
    real diabetes_prevalence "m_diabetes_prevalence"[5]
    real diabetes_shape "m_diabetes_shape"
    real diabetes_inflection_time "m_diabetes_inflection_time"
    real future_diabetes_multiplier "m_future_diabetes_multiplier"
    real diabetic "m_diabetic"[5]
    real activation_factor "m_activation_factor"[5]
    real early_activation_per_day "m_early_activation_per_day"[5]
    real early_activation_rate "m_early_activation_rate"[5]
    real prop_pulmonary "m_prop_pulmonary"
    real prop_smear_positive_among_pulmonary "m_prop_smear_positive_among_pulmonary"
    real organ_share "m_organ_share"[3]
    real late_activation_per_day "m_late_activation_per_day"[5]
    real late_activation_rate "m_late_activation_rate"[5]
    real pt_efficacy "m_pt_efficacy"
    real nationwide_ltbi_is_on "m_nationwide_ltbi_is_on"
    real campaign_start "m_campaign_start"
    real campaign_interval "m_campaign_interval"
    real nationwide_acf_opens "m_nationwide_acf_opens"
    real nationwide_ltbi_strength "m_nationwide_ltbi_strength"
    real ltbi_campaign "m_ltbi_campaign"
    real ltbi_campaign_under_nationwide_ltbi "m_ltbi_campaign_under_nationwide_ltbi"
    real local_ltbi_screening_pieces "m_local_ltbi_screening_pieces"[3]
    real local_ltbi_screening_piece "m_local_ltbi_screening_piece"[3]
    real local_ltbi_screening_c0 "m_local_ltbi_screening_c0"[3]
    real local_ltbi_screening_height "m_local_ltbi_screening_height"[3]
    real local_ltbi_screening_steepness "m_local_ltbi_screening_steepness"[3]
    real local_ltbi_screening_end "m_local_ltbi_screening_end"[3]
    real local_ltbi_screening_origin "m_local_ltbi_screening_origin"[3]
    real local_ltbi_screening "m_local_ltbi_screening"[3]
    real campaign_rate "m_campaign_rate"
    real ltbi_screening "m_ltbi_screening"[3]
    real preventive_treatment_rate "m_preventive_treatment_rate"[3]
    real self_cure_smear_positive "m_self_cure_smear_positive"
    real self_cure_smear_negative "m_self_cure_smear_negative"
    real self_cure_rate "m_self_cure_rate"[3]
    real tb_death_smear_positive "m_tb_death_smear_positive"
    real tb_death_smear_negative "m_tb_death_smear_negative"
    real untreated_death_rate "m_untreated_death_rate"[3]
    real screening_final_rate "m_screening_final_rate"
    real screening_shape "m_screening_shape"
    real screening_inflection_time "m_screening_inflection_time"
    real awareness_rr "m_awareness_rr"
    real awareness_start_time "m_awareness_start_time"
    real awareness_end_time "m_awareness_end_time"
    real awareness "m_awareness"
    real screening "m_screening"
    real detection_rr_majuro "m_detection_rr_majuro"
    real detection_rr_ebeye "m_detection_rr_ebeye"
    real detection_rr_other "m_detection_rr_other"
    real detection_rr "m_detection_rr"[3]
    real sensitivity_smear_positive "m_sensitivity_smear_positive"
    real sensitivity_smear_negative "m_sensitivity_smear_negative"
    real sensitivity_extrapulmonary "m_sensitivity_extrapulmonary"
    real sensitivity "m_sensitivity"[3]
    real acf_sensitivity "m_acf_sensitivity"
    real local_acf_pieces "m_local_acf_pieces"[3]
    real local_acf_piece "m_local_acf_piece"[3]
    real local_acf_c0 "m_local_acf_c0"[3]
    real local_acf_height "m_local_acf_height"[3]
    real local_acf_steepness "m_local_acf_steepness"[3]
    real local_acf_end "m_local_acf_end"[3]
    real local_acf_origin "m_local_acf_origin"[3]
    real local_acf "m_local_acf"[3]
    real adult_weights "m_adult_weights"[5][102]
    real adult_ages "m_adult_ages"[5][102]
    real adult "m_adult"[5]
    real acf_includes_children "m_acf_includes_children"[3]
    real nationwide_acf_is_on "m_nationwide_acf_is_on"
    real nationwide_acf_strength "m_nationwide_acf_strength"
    real acf_campaign "m_acf_campaign"
    real acf_campaign_under_nationwide_acf "m_acf_campaign_under_nationwide_acf"
    real acf "m_acf"[5][3]
    real detection_rate "m_detection_rate"[5][3][3]
    real treatment_duration "m_treatment_duration"
    real death_rate_pieces "m_death_rate_pieces"[5]
    real death_rate_piece "m_death_rate_piece"[5]
    real death_rate_c0 "m_death_rate_c0"[5]
    real death_rate_end "m_death_rate_end"[5]
    real death_rate_origin "m_death_rate_origin"[5]
    real death_rate_c1 "m_death_rate_c1"[5]
    real death_rate_c2 "m_death_rate_c2"[5]
    real death_rate_c3 "m_death_rate_c3"[5]
    real death_rate "m_death_rate"[5]
    real prop_death_among_failures "m_prop_death_among_failures"
    real treatment_success_pieces "m_treatment_success_pieces"
    real treatment_success_piece "m_treatment_success_piece"
    real treatment_success_c0 "m_treatment_success_c0"
    real treatment_success_height "m_treatment_success_height"
    real treatment_success_steepness "m_treatment_success_steepness"
    real treatment_success_end "m_treatment_success_end"
    real treatment_success_origin "m_treatment_success_origin"
    real treatment_success "m_treatment_success"
    real failure_odds "m_failure_odds"
    real cure_rate "m_cure_rate"[5]
    real relapse_rate "m_relapse_rate"[5]
    real treatment_death_rate "m_treatment_death_rate"[5]
    real ageing "m_ageing"[5]
    real nationwide_acf_check "m_nationwide_acf_check"
    real nationwide_acf_check_2 "m_nationwide_acf_check_2"
    real nationwide_acf_check_3 "m_nationwide_acf_check_3"
    real nationwide_acf_check_4 "m_nationwide_acf_check_4"
    real nationwide_acf_check_5 "m_nationwide_acf_check_5"
    real nationwide_ltbi_check "m_nationwide_ltbi_check"
    real nationwide_ltbi_check_2 "m_nationwide_ltbi_check_2"
    real nationwide_ltbi_check_3 "m_nationwide_ltbi_check_3"
    real nationwide_ltbi_check_4 "m_nationwide_ltbi_check_4"
    real nationwide_ltbi_check_5 "m_nationwide_ltbi_check_5"
    real early_activation_shares "m_early_activation_shares"
    real early_activation_check "m_early_activation_check"
    real lambda_check "m_lambda_check"[3][3]
    real lambda_check_2 "m_lambda_check_2"[5][3]
    real lambda_check_3 "m_lambda_check_3"[5][3]
    real early_activation_from_E "m_early_activation_from_E"[5][3]
    real late_activation_from_L "m_late_activation_from_L"[5][3]
    real onset_sum "m_onset_sum"[3]
    real incidence_sum "m_incidence_sum"
    real residents_sum "m_residents_sum"[3]
    real detection_from_I "m_detection_from_I"[5][3][3]
    real notified_sum "m_notified_sum"[3]
    real notifications_sum "m_notifications_sum"
    real untreated_death_from_I "m_untreated_death_from_I"[5][3][3]
    real treatment_death_from_T "m_treatment_death_from_T"[5][3][3]
    real tb_deaths_sum "m_tb_deaths_sum"[3]
    real mortality_sum "m_mortality_sum"
    real start_population "m_start_population"
    real initial_infectious "m_initial_infectious"
    real in_age_0 "m_in_age_0"[5]
    real in_age_5 "m_in_age_5"[5]
    real in_age_15 "m_in_age_15"[5]
    real in_age_35 "m_in_age_35"[5]
    real in_age_50 "m_in_age_50"[5]
    real equal_ages "m_equal_ages"[5]
    real initial_S "m_initial_S"[5][3]
    real initial_E "m_initial_E"[5][3]
    real equal_organs "m_equal_organs"[3]
    real initial_I "m_initial_I"[5][3][3]
    real initial_T "m_initial_T"[5][3][3]
    real prevalence_sum "m_prevalence_sum"
    real prevalence "m_prevalence"
    real prevalence_by_location_sum "m_prevalence_by_location_sum"[3]
    real prevalence_by_location "m_prevalence_by_location"[3]
    real ltbi_percent_sum "m_ltbi_percent_sum"
    real ltbi_percent "m_ltbi_percent"
    real ltbi_percent_by_location_sum "m_ltbi_percent_by_location_sum"[3]
    real ltbi_percent_by_location "m_ltbi_percent_by_location"[3]
    real nationwide_acf_breakpoint "m_nationwide_acf_breakpoint"
    real nationwide_acf_breakpoint_2 "m_nationwide_acf_breakpoint_2"
    real nationwide_acf_breakpoint_3 "m_nationwide_acf_breakpoint_3"
    real nationwide_acf_breakpoint_4 "m_nationwide_acf_breakpoint_4"
    real nationwide_acf_breakpoint_5 "m_nationwide_acf_breakpoint_5"
    real nationwide_ltbi_breakpoint "m_nationwide_ltbi_breakpoint"
    real nationwide_ltbi_breakpoint_2 "m_nationwide_ltbi_breakpoint_2"
    real nationwide_ltbi_breakpoint_3 "m_nationwide_ltbi_breakpoint_3"
    real nationwide_ltbi_breakpoint_4 "m_nationwide_ltbi_breakpoint_4"
    real nationwide_ltbi_breakpoint_5 "m_nationwide_ltbi_breakpoint_5"
    real bcg_coverage_piece_2 "m_bcg_coverage_piece_2"
    real bcg_coverage_end_2 "m_bcg_coverage_end_2"
    real bcg_effect_breakpoint "m_bcg_effect_breakpoint"[5]
    real diabetic_breakpoint "m_diabetic_breakpoint"
    real diabetic_breakpoint_2 "m_diabetic_breakpoint_2"
    real awareness_breakpoint "m_awareness_breakpoint"
    real screening_breakpoint "m_screening_breakpoint"
    real birth_rate_in_segment "m_birth_rate_in_segment"
    real birth_count_at_time "m_birth_count_at_time"[3]
    real bcg_coverage_piece_fixed "m_bcg_coverage_piece_fixed"[5]
    real bcg_coverage_in_segment "m_bcg_coverage_in_segment"[5]
    real bcg_effect_fixed "m_bcg_effect_fixed"[5]
    real household_scale_up_piece_fixed "m_household_scale_up_piece_fixed"
    real household_scale_up_piece_fixed_2 "m_household_scale_up_piece_fixed_2"
    real household_scale_up_in_segment "m_household_scale_up_in_segment"
    real prophylaxis_effect_fixed "m_prophylaxis_effect_fixed"
    real lambda_sources_fixed "m_lambda_sources_fixed"[5][3]
    real lambda_sources_fixed_2 "m_lambda_sources_fixed_2"[3]
    real lambda_sources_fixed_3 "m_lambda_sources_fixed_3"[5][3]
    real lambda_at_time "m_lambda_at_time"
    real lambda_fixed "m_lambda_fixed"
    real lambda_fixed_2 "m_lambda_fixed_2"
    real lambda_part "m_lambda_part"[5]
    real diabetic_fixed "m_diabetic_fixed"[5]
    real diabetic_fixed_2 "m_diabetic_fixed_2"
    real diabetic_fixed_3 "m_diabetic_fixed_3"
    real diabetic_at_time "m_diabetic_at_time"
    real activation_factor_fixed "m_activation_factor_fixed"
    real activation_factor_fixed_2 "m_activation_factor_fixed_2"
    real organ_share_fixed "m_organ_share_fixed"
    real organ_share_fixed_2 "m_organ_share_fixed_2"
    real organ_share_fixed_3 "m_organ_share_fixed_3"
    real nationwide_acf_opens_fixed "m_nationwide_acf_opens_fixed"
    real nationwide_ltbi_strength_in_segment "m_nationwide_ltbi_strength_in_segment"
    real nationwide_ltbi_strength_in_segment_2 "m_nationwide_ltbi_strength_in_segment_2"
    real nationwide_ltbi_strength_in_segment_3 "m_nationwide_ltbi_strength_in_segment_3"
    real nationwide_ltbi_strength_in_segment_4 "m_nationwide_ltbi_strength_in_segment_4"
    real nationwide_ltbi_strength_in_segment_5 "m_nationwide_ltbi_strength_in_segment_5"
    real nationwide_ltbi_strength_in_segment_6 "m_nationwide_ltbi_strength_in_segment_6"
    real ltbi_campaign_under_nationwide_ltbi_fixe "m_ltbi_campaign_under_nationwide_ltbi_fixe"
    real local_ltbi_screening_piece_fixed "m_local_ltbi_screening_piece_fixed"[3]
    real local_ltbi_screening_piece_fixed_2 "m_local_ltbi_screening_piece_fixed_2"[3]
    real local_ltbi_screening_in_segment "m_local_ltbi_screening_in_segment"[3]
    real ltbi_screening_at_time "m_ltbi_screening_at_time"
    real ltbi_screening_at_time_2 "m_ltbi_screening_at_time_2"
    real preventive_treatment_rate_fixed "m_preventive_treatment_rate_fixed"
    real awareness_fixed "m_awareness_fixed"
    real awareness_fixed_2 "m_awareness_fixed_2"
    real awareness_fixed_3 "m_awareness_fixed_3"
    real screening_fixed "m_screening_fixed"
    real screening_fixed_2 "m_screening_fixed_2"
    real local_acf_piece_fixed "m_local_acf_piece_fixed"[3]
    real local_acf_piece_fixed_2 "m_local_acf_piece_fixed_2"[3]
    real local_acf_in_segment "m_local_acf_in_segment"[3]
    real nationwide_acf_strength_in_segment "m_nationwide_acf_strength_in_segment"
    real acf_campaign_under_nationwide_acf_fixed "m_acf_campaign_under_nationwide_acf_fixed"
    real acf_at_time "m_acf_at_time"
    real acf_fixed "m_acf_fixed"[5][3]
    real detection_rate_at_time "m_detection_rate_at_time"[5][3]
    real detection_rate_fixed "m_detection_rate_fixed"[3][3]
    real detection_rate_at_time_2 "m_detection_rate_at_time_2"[3][3]
    real death_rate_in_segment "m_death_rate_in_segment"[5]
    real treatment_success_piece_fixed "m_treatment_success_piece_fixed"
    real treatment_success_piece_fixed_2 "m_treatment_success_piece_fixed_2"
    real treatment_success_in_segment "m_treatment_success_in_segment"
    real cure_rate_fixed "m_cure_rate_fixed"
    real cure_rate_fixed_2 "m_cure_rate_fixed_2"
    real cure_rate_at_time "m_cure_rate_at_time"
    real relapse_rate_fixed "m_relapse_rate_fixed"
    real relapse_rate_at_time "m_relapse_rate_at_time"
    real treatment_death_rate_fixed "m_treatment_death_rate_fixed"
    real treatment_death_rate_at_time "m_treatment_death_rate_at_time"
    real lambda_check_fixed "m_lambda_check_fixed"
    real initial_S_fixed "m_initial_S_fixed"
    real bcg_effect_breakpoint_fixed "m_bcg_effect_breakpoint_fixed"[5]
    real leaving_S_at_time "m_leaving_S_at_time"[5]
    real leaving_E_fixed "m_leaving_E_fixed"[5]
    real leaving_E_at_time "m_leaving_E_at_time"[5]
    real leaving_E_at_time_2 "m_leaving_E_at_time_2"[5][3]
    real leaving_L_at_time "m_leaving_L_at_time"[5]
    real leaving_L_at_time_2 "m_leaving_L_at_time_2"[5][3]
    real early_activation_into_I_at_time "m_early_activation_into_I_at_time"[5][3]
    real late_activation_into_I_at_time "m_late_activation_into_I_at_time"[5][3]
    real leaving_I_fixed "m_leaving_I_fixed"[3]
    real leaving_I_fixed_2 "m_leaving_I_fixed_2"[5][3]
    real leaving_I_at_time "m_leaving_I_at_time"[5][3]
    real leaving_I_at_time_2 "m_leaving_I_at_time_2"[5][3][3]
    real leaving_T_at_time "m_leaving_T_at_time"[5]

cdef struct Locals:
    real birth_rate "m_birth_rate"
    real N_sum "m_N_sum"[5][3]
    real bcg_coverage "m_bcg_coverage"[5]
    real household_scale_up "m_household_scale_up"
    real prophylaxis_effect "m_prophylaxis_effect"
    real lambda_sources "m_lambda_sources"[5][3]
    real everyone "m_everyone"[5][3]
    real lambda_prevalence "m_lambda_prevalence"[5][3]
    real lambda_over_age "m_lambda_over_age"[5][3]
    real lambda_over_location "m_lambda_over_location"[5]
    real lambda_part "m_lambda_part"[5]
    real lambda_ "m_lambda_"[5][3]
    real diabetic_at_time "m_diabetic_at_time"
    real diabetic "m_diabetic"[5]
    real activation_factor "m_activation_factor"[5]
    real nationwide_ltbi_strength "m_nationwide_ltbi_strength"
    real ltbi_campaign_under_nationwide_ltbi "m_ltbi_campaign_under_nationwide_ltbi"
    real local_ltbi_screening "m_local_ltbi_screening"[3]
    real ltbi_screening_at_time "m_ltbi_screening_at_time"
    real ltbi_screening_at_time_2 "m_ltbi_screening_at_time_2"
    real ltbi_screening "m_ltbi_screening"[3]
    real awareness "m_awareness"
    real screening "m_screening"
    real local_acf "m_local_acf"[3]
    real nationwide_acf_strength "m_nationwide_acf_strength"
    real acf_campaign_under_nationwide_acf "m_acf_campaign_under_nationwide_acf"
    real acf_at_time "m_acf_at_time"
    real acf "m_acf"[5][3]
    real detection_rate_at_time "m_detection_rate_at_time"[5][3]
    real detection_rate_at_time_2 "m_detection_rate_at_time_2"[3][3]
    real treatment_success "m_treatment_success"
    real failure_odds "m_failure_odds"
    real cure_rate_at_time "m_cure_rate_at_time"
    real relapse_rate_at_time "m_relapse_rate_at_time"
    real treatment_death_rate_at_time "m_treatment_death_rate_at_time"
    real onset_sum "m_onset_sum"[3]
    real incidence_sum "m_incidence_sum"
    real notified_sum "m_notified_sum"[3]
    real notifications_sum "m_notifications_sum"
    real tb_deaths_sum "m_tb_deaths_sum"[3]
    real mortality_sum "m_mortality_sum"
    real prevalence_sum "m_prevalence_sum"
    real prevalence_by_location_sum "m_prevalence_by_location_sum"[3]
    real ltbi_percent_sum "m_ltbi_percent_sum"
    real ltbi_percent_by_location_sum "m_ltbi_percent_by_location_sum"[3]
    real leaving_E_at_time "m_leaving_E_at_time"[5]
    real leaving_L_at_time "m_leaving_L_at_time"[5]
    real leaving_I_at_time "m_leaving_I_at_time"[5][3]

# These never overlap, which lets the C compiler keep values in registers.
cdef extern from *:
    ctypedef Work* WorkPointer "struct Work *__restrict"
    ctypedef State* StatePointer "struct State *__restrict"

cdef inline real* curves(Work* w) noexcept nogil:
    return <real*>(w + 1)

cdef void setup(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t i_age, i_location, i_organ, i_other_location, i_node0, i_node1, i_node2
    cdef Py_ssize_t i_node3
    cdef real common0
    for i_location in range(3):
        # let.location_share
        w.location_share[i_location] = (
            where_(w.in_location_majuro[i_location], w.share_majuro, lit(0.0))
            + where_(w.in_location_ebeye[i_location], w.share_ebeye, lit(0.0))
            + where_(w.in_location_other[i_location], w.share_other, lit(0.0))
        )
    for i_age in range(5):
        # age_functions.bcg_susceptibility
        w.bcg_susceptibility[i_age] = lit(0.0)
        for i_node0 in range(108):
            w.bcg_susceptibility[i_age] += (
                w.bcg_susceptibility_weights[i_age][i_node0]
                * lookup_(curves(w), w.bcg_susceptibility_pieces, w.bcg_susceptibility_ages[i_age][i_node0])
            )
        # age_functions.mid_age
        w.mid_age[i_age] = lit(0.0)
        for i_node1 in range(96):
            w.mid_age[i_age] += w.mid_age_weights[i_age][i_node1] * w.mid_age_ages[i_age][i_node1]
        # let.bcg_effect
        w.bcg_coverage_piece_fixed[i_age] = -w.mid_age[i_age]
        w.bcg_effect_fixed[i_age] = 1.0 - w.bcg_susceptibility[i_age]
    # series.household_scale_up
    w.household_scale_up_piece_fixed = fetch_(curves(w), w.household_scale_up_pieces + 1.0)
    w.household_scale_up_piece_fixed_2 = w.household_scale_up_pieces + 1.0
    # let.prophylaxis_effect
    w.prophylaxis_effect_fixed = (
        w.household_prop_completion * w.household_prop_screened * w.household_prop_smear_positive
        * w.household_prop_transmission * w.ltbi_test_sensitivity
    )
    for i_age in range(5):
        # age_functions.age_infectiousness
        w.age_infectiousness[i_age] = lit(0.0)
        for i_node3 in range(96):
            w.age_infectiousness[i_age] += (
                w.age_infectiousness_weights[i_age][i_node3]
                * (
                    lit(1.0)
                    / (1.0 + exp_(w.infectiousness_switch_age - w.age_infectiousness_ages[i_age][i_node3]))
                )
            )
    for i_organ in range(3):
        # let.organ_infectiousness
        w.organ_infectiousness[i_organ] = (
            where_(w.in_organ_smear_positive[i_organ], lit(1.0), lit(0.0))
            + where_(w.in_organ_smear_negative[i_organ], w.infectiousness_smear_negative, lit(0.0))
            + where_(w.in_organ_extrapulmonary[i_organ], w.infectiousness_extrapulmonary, lit(0.0))
        )
        # transmission.lambda
        w.lambda_sources_fixed_2[i_organ] = w.infectiousness_on_treatment * w.organ_infectiousness[i_organ]
    for i_age in range(5):
        for i_organ in range(3):
            w.lambda_sources_fixed_3[i_age][i_organ] = (
                w.age_infectiousness[i_age] * w.lambda_sources_fixed_2[i_organ]
            )
            w.lambda_sources_fixed[i_age][i_organ] = (
                w.age_infectiousness[i_age] * w.organ_infectiousness[i_organ]
            )
    w.lambda_fixed = w.mixing_same_location - (1.0 - w.mixing_same_location) / lit(2.0)
    w.lambda_fixed_2 = 0.5 * (1.0 - w.mixing_same_location)
    for i_age in range(5):
        # flows.stabilisation: E -> L
        w.stabilisation_rate[i_age] = w.days_per_year * w.stabilisation_per_day[i_age]
    # let.diabetic
    w.diabetic_fixed_2 = 0.03333333333333333 * (w.future_diabetes_multiplier - 1.0)
    w.diabetic_fixed_3 = -w.diabetes_inflection_time
    for i_age in range(5):
        w.diabetic_fixed[i_age] = 0.5 * w.diabetes_prevalence[i_age]
    # let.activation_factor
    w.activation_factor_fixed = w.days_per_year * w.progression_multiplier
    w.activation_factor_fixed_2 = w.rr_diabetes - 1.0
    # let.organ_share
    w.organ_share_fixed = w.prop_pulmonary * w.prop_smear_positive_among_pulmonary
    w.organ_share_fixed_2 = w.prop_pulmonary * (1.0 - w.prop_smear_positive_among_pulmonary)
    w.organ_share_fixed_3 = 1.0 - w.prop_pulmonary
    for i_organ in range(3):
        w.organ_share[i_organ] = (
            where_(w.in_organ_smear_positive[i_organ], w.organ_share_fixed, lit(0.0))
            + where_(w.in_organ_smear_negative[i_organ], w.organ_share_fixed_2, lit(0.0))
            + where_(w.in_organ_extrapulmonary[i_organ], w.organ_share_fixed_3, lit(0.0))
        )
    # interventions.nationwide_acf
    w.nationwide_acf_opens_fixed = -w.campaign_start
    # interventions.nationwide_ltbi
    w.ltbi_campaign_under_nationwide_ltbi_fixe = 1.0 - w.ltbi_campaign
    for i_location in range(3):
        # series.local_ltbi_screening
        w.local_ltbi_screening_piece_fixed[i_location] = fetch_(
            curves(w), w.local_ltbi_screening_pieces[i_location] + 1.0
        )
        w.local_ltbi_screening_piece_fixed_2[i_location] = w.local_ltbi_screening_pieces[i_location] + 1.0
    # flows.preventive_treatment: E, L -> R
    w.preventive_treatment_rate_fixed = w.ltbi_test_sensitivity * w.pt_efficacy
    for i_organ in range(3):
        # flows.self_cure: I -> R
        w.self_cure_rate[i_organ] = where_(
            w.in_organ_smear_positive[i_organ], w.self_cure_smear_positive, w.self_cure_smear_negative
        )
        # flows.untreated_death: I -> outside
        w.untreated_death_rate[i_organ] = where_(
            w.in_organ_smear_positive[i_organ], w.tb_death_smear_positive, w.tb_death_smear_negative
        )
    # let.awareness
    w.awareness_fixed = w.awareness_rr - 1.0
    w.awareness_fixed_2 = lit(1.0) / (w.awareness_end_time - w.awareness_start_time)
    w.awareness_fixed_3 = -w.awareness_start_time
    # let.screening
    w.screening_fixed = 0.5 * w.screening_final_rate
    w.screening_fixed_2 = -w.screening_inflection_time
    for i_location in range(3):
        # let.detection_rr
        w.detection_rr[i_location] = (
            where_(w.in_location_majuro[i_location], w.detection_rr_majuro, lit(0.0))
            + where_(w.in_location_ebeye[i_location], w.detection_rr_ebeye, lit(0.0))
            + where_(w.in_location_other[i_location], w.detection_rr_other, lit(0.0))
        )
    for i_organ in range(3):
        # let.sensitivity
        w.sensitivity[i_organ] = (
            where_(w.in_organ_smear_positive[i_organ], w.sensitivity_smear_positive, lit(0.0))
            + where_(w.in_organ_smear_negative[i_organ], w.sensitivity_smear_negative, lit(0.0))
            + where_(w.in_organ_extrapulmonary[i_organ], w.sensitivity_extrapulmonary, lit(0.0))
        )
    for i_location in range(3):
        # series.local_acf
        w.local_acf_piece_fixed[i_location] = fetch_(curves(w), w.local_acf_pieces[i_location] + 1.0)
        w.local_acf_piece_fixed_2[i_location] = w.local_acf_pieces[i_location] + 1.0
    for i_age in range(5):
        # age_functions.adult
        w.adult[i_age] = lit(0.0)
        for i_node2 in range(102):
            w.adult[i_age] += w.adult_weights[i_age][i_node2] * le_(lit(15.0), w.adult_ages[i_age][i_node2])
    # interventions.nationwide_acf
    w.acf_campaign_under_nationwide_acf_fixed = 1.0 - w.acf_campaign
    for i_age in range(5):
        for i_location in range(3):
            # let.acf
            w.acf_fixed[i_age][i_location] = max_(w.adult[i_age], w.acf_includes_children[i_location])
    for i_location in range(3):
        for i_organ in range(3):
            # flows.detection: I -> T
            w.detection_rate_fixed[i_location][i_organ] = w.detection_rr[i_location] * w.sensitivity[i_organ]
    # series.treatment_success
    w.treatment_success_piece_fixed = fetch_(curves(w), w.treatment_success_pieces + 1.0)
    w.treatment_success_piece_fixed_2 = w.treatment_success_pieces + 1.0
    # let.cure_rate
    w.cure_rate_fixed_2 = lit(1.0) / w.prop_death_among_failures
    w.cure_rate_fixed = lit(1.0) / w.treatment_duration
    # flows.relapse: T -> I
    w.relapse_rate_fixed = 1.0 - w.prop_death_among_failures
    # flows.treatment_death: T -> outside
    w.treatment_death_rate_fixed = w.prop_death_among_failures / w.treatment_duration
    # interventions.nationwide_acf
    w.nationwide_acf_check = where_(w.nationwide_acf_is_on, lit(1.0), lit(0.0))
    w.nationwide_acf_check_2 = where_(w.nationwide_acf_is_on, lit(0.01), lit(0.0))
    w.nationwide_acf_check_3 = where_(w.nationwide_acf_is_on, w.campaign_interval - 0.00025, lit(0.0))
    w.nationwide_acf_check_4 = where_(w.nationwide_acf_is_on, lit(0.990000001), lit(0.0))
    w.nationwide_acf_check_5 = where_(
        w.nationwide_acf_is_on, w.campaign_interval - 1.0 - 0.01 + 1e-09, lit(0.0)
    )
    # interventions.nationwide_ltbi
    w.nationwide_ltbi_check = where_(w.nationwide_ltbi_is_on, lit(1.0), lit(0.0))
    w.nationwide_ltbi_check_2 = where_(w.nationwide_ltbi_is_on, lit(0.01), lit(0.0))
    w.nationwide_ltbi_check_3 = where_(w.nationwide_ltbi_is_on, w.campaign_interval - 0.00025, lit(0.0))
    w.nationwide_ltbi_check_4 = where_(w.nationwide_ltbi_is_on, lit(0.990000001), lit(0.0))
    w.nationwide_ltbi_check_5 = where_(
        w.nationwide_ltbi_is_on, w.campaign_interval - 1.0 - 0.01 + 1e-09, lit(0.0)
    )
    # flows.early_activation: E -> I
    w.early_activation_shares = lit(0.0)
    for i_organ in range(3):
        w.early_activation_shares += w.organ_share[i_organ]
    w.early_activation_check = 1e-09 - abs_(w.early_activation_shares - 1.0)
    # transmission.lambda
    w.lambda_check_fixed = (1.0 - w.mixing_same_location) / lit(2.0)
    for i_location in range(3):
        for i_other_location in range(3):
            w.lambda_check[i_location][i_other_location] = where_(
                eq_(lit(i_location), lit(i_other_location)), w.mixing_same_location, w.lambda_check_fixed
            )
    for i_age in range(5):
        for i_organ in range(3):
            w.lambda_check_2[i_age][i_organ] = w.age_infectiousness[i_age] * w.organ_infectiousness[i_organ]
            w.lambda_check_3[i_age][i_organ] = (
                w.age_infectiousness[i_age] * w.organ_infectiousness[i_organ] * w.infectiousness_on_treatment
            )
    for i_age in range(5):
        # let.equal_ages
        w.equal_ages[i_age] = (
            where_(w.in_age_0[i_age], lit(0.2), lit(0.0)) + where_(w.in_age_5[i_age], lit(0.2), lit(0.0))
            + where_(w.in_age_15[i_age], lit(0.2), lit(0.0)) + where_(w.in_age_35[i_age], lit(0.2), lit(0.0))
            + where_(w.in_age_50[i_age], lit(0.2), lit(0.0))
        )
    # compartments.S
    w.initial_S_fixed = w.start_population - w.initial_infectious
    for i_age in range(5):
        for i_location in range(3):
            w.initial_S[i_age][i_location] = (
                w.initial_S_fixed * w.location_share[i_location] * w.equal_ages[i_age]
            )
            # compartments.E
            w.initial_E[i_age][i_location] = lit(0.0)
    for i_organ in range(3):
        # let.equal_organs
        w.equal_organs[i_organ] = (
            where_(w.in_organ_smear_positive[i_organ], lit(0.3333333333333333), lit(0.0))
            + where_(w.in_organ_smear_negative[i_organ], lit(0.3333333333333333), lit(0.0))
            + where_(w.in_organ_extrapulmonary[i_organ], lit(0.3333333333333333), lit(0.0))
        )
    for i_age in range(5):
        for i_location in range(3):
            for i_organ in range(3):
                # compartments.I
                w.initial_I[i_age][i_location][i_organ] = (
                    w.initial_infectious * w.location_share[i_location] * w.equal_ages[i_age]
                    * w.equal_organs[i_organ]
                )
                # compartments.T
                w.initial_T[i_age][i_location][i_organ] = lit(0.0)
    for i_age in range(5):
        # let.bcg_effect
        w.bcg_effect_breakpoint_fixed[i_age] = --1.0 * w.mid_age[i_age]
    # let.diabetic
    w.diabetic_breakpoint = ratio_(-w.diabetes_shape * -1.0 * w.diabetes_inflection_time, w.diabetes_shape)
    w.diabetic_breakpoint_2 = lit(2020.0)
    # let.awareness
    common0 = w.awareness_end_time + w.awareness_fixed_3
    w.awareness_breakpoint = ratio_(-w.awareness_fixed_3 / common0, lit(1.0) / common0)
    # let.screening
    w.screening_breakpoint = ratio_(
        -w.screening_shape * -1.0 * w.screening_inflection_time, w.screening_shape
    )
    for i_age in range(5):
        # compartments.E
        w.leaving_E_fixed[i_age] = w.ageing[i_age] + w.stabilisation_rate[i_age]
    for i_organ in range(3):
        # compartments.I
        w.leaving_I_fixed[i_organ] = w.self_cure_rate[i_organ] + w.untreated_death_rate[i_organ]
    for i_age in range(5):
        for i_organ in range(3):
            w.leaving_I_fixed_2[i_age][i_organ] = w.ageing[i_age] + w.leaving_I_fixed[i_organ]

cdef void segment(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t i_age, i_location
    # series.birth_rate
    w.birth_rate_piece = locate_(curves(w), w.birth_rate_pieces, w.now)
    w.birth_rate_c0 = fetch_(curves(w), w.birth_rate_piece + 2.0)
    w.birth_rate_end = fetch_(curves(w), w.birth_rate_piece)
    w.birth_rate_origin = fetch_(curves(w), w.birth_rate_piece + 1.0)
    w.birth_rate_c1 = fetch_(curves(w), w.birth_rate_piece + 3.0)
    w.birth_rate_c2 = fetch_(curves(w), w.birth_rate_piece + 4.0)
    w.birth_rate_c3 = fetch_(curves(w), w.birth_rate_piece + 5.0)
    w.birth_rate_in_segment = -w.birth_rate_origin
    for i_age in range(5):
        # let.bcg_effect
        w.bcg_coverage_piece[i_age] = locate_(
            curves(w), w.bcg_coverage_pieces, w.now + w.bcg_coverage_piece_fixed[i_age]
        )
        w.bcg_coverage_c0[i_age] = fetch_(curves(w), w.bcg_coverage_piece[i_age] + 2.0)
        w.bcg_coverage_end[i_age] = fetch_(curves(w), w.bcg_coverage_piece[i_age])
        w.bcg_coverage_origin[i_age] = fetch_(curves(w), w.bcg_coverage_piece[i_age] + 1.0)
        w.bcg_coverage_c1[i_age] = fetch_(curves(w), w.bcg_coverage_piece[i_age] + 3.0)
        w.bcg_coverage_c2[i_age] = fetch_(curves(w), w.bcg_coverage_piece[i_age] + 4.0)
        w.bcg_coverage_c3[i_age] = fetch_(curves(w), w.bcg_coverage_piece[i_age] + 5.0)
        w.bcg_coverage_in_segment[i_age] = -w.bcg_coverage_origin[i_age]
    # series.household_scale_up
    w.household_scale_up_piece = where_(
        le_(w.at, w.household_scale_up_piece_fixed), w.household_scale_up_piece_fixed_2,
        locate_(curves(w), w.household_scale_up_pieces, w.now)
    )
    w.household_scale_up_c0 = fetch_(curves(w), w.household_scale_up_piece + 2.0)
    w.household_scale_up_height = fetch_(curves(w), w.household_scale_up_piece + 6.0)
    w.household_scale_up_steepness = fetch_(curves(w), w.household_scale_up_piece + 7.0)
    w.household_scale_up_end = fetch_(curves(w), w.household_scale_up_piece)
    w.household_scale_up_origin = fetch_(curves(w), w.household_scale_up_piece + 1.0)
    w.household_scale_up_in_segment = -w.household_scale_up_origin
    # interventions.nationwide_acf
    w.nationwide_acf_opens = (
        w.campaign_start
        + w.campaign_interval
        * max_(floor_(max_(w.now + w.nationwide_acf_opens_fixed, lit(0.0)) / w.campaign_interval), lit(0.0))
    )
    # interventions.nationwide_ltbi
    w.nationwide_ltbi_strength_in_segment = (
        w.nationwide_ltbi_is_on * le_(w.nationwide_acf_opens, w.now)
        * lt_(w.now, w.nationwide_acf_opens + 1.0 + 0.01)
    )
    w.nationwide_ltbi_strength_in_segment_2 = lt_(w.now, w.nationwide_acf_opens + 1.0)
    w.nationwide_ltbi_strength_in_segment_3 = lt_(w.now, w.nationwide_acf_opens + 0.01)
    w.nationwide_ltbi_strength_in_segment_4 = -w.nationwide_acf_opens
    w.nationwide_ltbi_strength_in_segment_5 = where_(
        lt_(w.nationwide_acf_opens + 1.0, w.nationwide_acf_opens + 0.01),
        (w.nationwide_acf_opens + 1.0 + w.nationwide_ltbi_strength_in_segment_4) / lit(0.01), lit(1.0)
    )
    w.nationwide_ltbi_strength_in_segment_6 = -(w.nationwide_acf_opens + 1.0)
    for i_location in range(3):
        # series.local_ltbi_screening
        w.local_ltbi_screening_piece[i_location] = where_(
            le_(w.at, w.local_ltbi_screening_piece_fixed[i_location]),
            w.local_ltbi_screening_piece_fixed_2[i_location],
            locate_(curves(w), w.local_ltbi_screening_pieces[i_location], w.now)
        )
        w.local_ltbi_screening_c0[i_location] = fetch_(
            curves(w), w.local_ltbi_screening_piece[i_location] + 2.0
        )
        w.local_ltbi_screening_height[i_location] = fetch_(
            curves(w), w.local_ltbi_screening_piece[i_location] + 6.0
        )
        w.local_ltbi_screening_steepness[i_location] = fetch_(
            curves(w), w.local_ltbi_screening_piece[i_location] + 7.0
        )
        w.local_ltbi_screening_end[i_location] = fetch_(curves(w), w.local_ltbi_screening_piece[i_location])
        w.local_ltbi_screening_origin[i_location] = fetch_(
            curves(w), w.local_ltbi_screening_piece[i_location] + 1.0
        )
        w.local_ltbi_screening_in_segment[i_location] = -w.local_ltbi_screening_origin[i_location]
        # series.local_acf
        w.local_acf_piece[i_location] = where_(
            le_(w.at, w.local_acf_piece_fixed[i_location]), w.local_acf_piece_fixed_2[i_location],
            locate_(curves(w), w.local_acf_pieces[i_location], w.now)
        )
        w.local_acf_c0[i_location] = fetch_(curves(w), w.local_acf_piece[i_location] + 2.0)
        w.local_acf_height[i_location] = fetch_(curves(w), w.local_acf_piece[i_location] + 6.0)
        w.local_acf_steepness[i_location] = fetch_(curves(w), w.local_acf_piece[i_location] + 7.0)
        w.local_acf_end[i_location] = fetch_(curves(w), w.local_acf_piece[i_location])
        w.local_acf_origin[i_location] = fetch_(curves(w), w.local_acf_piece[i_location] + 1.0)
        w.local_acf_in_segment[i_location] = -w.local_acf_origin[i_location]
    # interventions.nationwide_acf
    w.nationwide_acf_strength_in_segment = (
        w.nationwide_acf_is_on * le_(w.nationwide_acf_opens, w.now)
        * lt_(w.now, w.nationwide_acf_opens + 1.0 + 0.01)
    )
    for i_age in range(5):
        # series.death_rate
        w.death_rate_piece[i_age] = locate_(curves(w), w.death_rate_pieces[i_age], w.now)
        w.death_rate_c0[i_age] = fetch_(curves(w), w.death_rate_piece[i_age] + 2.0)
        w.death_rate_end[i_age] = fetch_(curves(w), w.death_rate_piece[i_age])
        w.death_rate_origin[i_age] = fetch_(curves(w), w.death_rate_piece[i_age] + 1.0)
        w.death_rate_c1[i_age] = fetch_(curves(w), w.death_rate_piece[i_age] + 3.0)
        w.death_rate_c2[i_age] = fetch_(curves(w), w.death_rate_piece[i_age] + 4.0)
        w.death_rate_c3[i_age] = fetch_(curves(w), w.death_rate_piece[i_age] + 5.0)
        w.death_rate_in_segment[i_age] = -w.death_rate_origin[i_age]
    # series.treatment_success
    w.treatment_success_piece = where_(
        le_(w.at, w.treatment_success_piece_fixed), w.treatment_success_piece_fixed_2,
        locate_(curves(w), w.treatment_success_pieces, w.now)
    )
    w.treatment_success_c0 = fetch_(curves(w), w.treatment_success_piece + 2.0)
    w.treatment_success_height = fetch_(curves(w), w.treatment_success_piece + 6.0)
    w.treatment_success_steepness = fetch_(curves(w), w.treatment_success_piece + 7.0)
    w.treatment_success_end = fetch_(curves(w), w.treatment_success_piece)
    w.treatment_success_origin = fetch_(curves(w), w.treatment_success_piece + 1.0)
    w.treatment_success_in_segment = -w.treatment_success_origin
    # interventions.nationwide_acf
    w.nationwide_acf_breakpoint = where_(w.nationwide_acf_is_on, w.nationwide_acf_opens, lit(1800.0))
    w.nationwide_acf_breakpoint_2 = where_(
        w.nationwide_acf_is_on, w.nationwide_acf_opens + w.campaign_interval, lit(1800.0)
    )
    w.nationwide_acf_breakpoint_3 = where_(w.nationwide_acf_is_on, w.nationwide_acf_opens + 1.0, lit(1800.0))
    w.nationwide_acf_breakpoint_4 = where_(
        w.nationwide_acf_is_on, w.nationwide_acf_opens + 1.0 + 0.01, lit(1800.0)
    )
    w.nationwide_acf_breakpoint_5 = where_(w.nationwide_acf_is_on, w.nationwide_acf_opens + 0.01, lit(1800.0))
    # interventions.nationwide_ltbi
    w.nationwide_ltbi_breakpoint = where_(w.nationwide_ltbi_is_on, w.nationwide_acf_opens, lit(1800.0))
    w.nationwide_ltbi_breakpoint_2 = where_(
        w.nationwide_ltbi_is_on, w.nationwide_acf_opens + w.campaign_interval, lit(1800.0)
    )
    w.nationwide_ltbi_breakpoint_3 = where_(
        w.nationwide_ltbi_is_on, w.nationwide_acf_opens + 1.0, lit(1800.0)
    )
    w.nationwide_ltbi_breakpoint_4 = where_(
        w.nationwide_ltbi_is_on, w.nationwide_acf_opens + 1.0 + 0.01, lit(1800.0)
    )
    w.nationwide_ltbi_breakpoint_5 = where_(
        w.nationwide_ltbi_is_on, w.nationwide_acf_opens + 0.01, lit(1800.0)
    )
    # series.bcg_coverage
    w.bcg_coverage_piece_2 = locate_(curves(w), w.bcg_coverage_pieces, w.now)
    w.bcg_coverage_end_2 = fetch_(curves(w), w.bcg_coverage_piece_2)
    for i_age in range(5):
        # let.bcg_effect
        w.bcg_effect_breakpoint[i_age] = w.bcg_coverage_end[i_age] + w.bcg_effect_breakpoint_fixed[i_age]

cdef void at_time(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    cdef Py_ssize_t i_age, i_location, i_organ
    cdef real common0
    # series.birth_rate
    common0 = max_(w.birth_rate_in_segment + min_(w.t, w.birth_rate_end), lit(0.0))
    local.birth_rate = (
        w.birth_rate_c0
        + common0 * (w.birth_rate_c1 + common0 * (w.birth_rate_c2 + w.birth_rate_c3 * common0))
    )
    for i_location in range(3):
        # flows.birth: outside -> S
        w.birth_count_at_time[i_location] = local.birth_rate * w.location_share[i_location]
    for i_age in range(5):
        # let.bcg_effect
        common0 = max_(
            w.bcg_coverage_in_segment[i_age]
            + min_(w.t + w.bcg_coverage_piece_fixed[i_age], w.bcg_coverage_end[i_age]),
            lit(0.0)
        )
        local.bcg_coverage[i_age] = (
            w.bcg_coverage_c0[i_age]
            + common0
            * (
                w.bcg_coverage_c1[i_age]
                + common0 * (w.bcg_coverage_c2[i_age] + w.bcg_coverage_c3[i_age] * common0)
            )
        )
        w.bcg_effect[i_age] = 1.0 - local.bcg_coverage[i_age] * w.bcg_effect_fixed[i_age]
    # series.household_scale_up
    local.household_scale_up = (
        w.household_scale_up_c0
        + logistic_(
            w.household_scale_up_height,
            8.0
            - w.household_scale_up_steepness
            * max_(w.household_scale_up_in_segment + min_(w.t, w.household_scale_up_end), lit(0.0))
        )
    )
    # let.prophylaxis_effect
    local.prophylaxis_effect = 1.0 - local.household_scale_up * w.prophylaxis_effect_fixed
    # transmission.lambda
    w.lambda_at_time = w.contact_rate * local.prophylaxis_effect
    # let.diabetic
    local.diabetic_at_time = (
        (1.0 + w.diabetic_fixed_2 * max_(w.t - 2020.0, lit(0.0)))
        * (1.0 + tanh_(w.diabetes_shape * (w.t + w.diabetic_fixed_3)))
    )
    for i_age in range(5):
        local.diabetic[i_age] = local.diabetic_at_time * w.diabetic_fixed[i_age]
        # let.activation_factor
        local.activation_factor[i_age] = (
            w.activation_factor_fixed * (1.0 + w.activation_factor_fixed_2 * local.diabetic[i_age])
        )
        # flows.early_activation: E -> I
        w.early_activation_rate[i_age] = local.activation_factor[i_age] * w.early_activation_per_day[i_age]
        # flows.late_activation: L -> I
        w.late_activation_rate[i_age] = local.activation_factor[i_age] * w.late_activation_per_day[i_age]
    for i_location in range(3):
        # series.local_ltbi_screening
        local.local_ltbi_screening[i_location] = (
            w.local_ltbi_screening_c0[i_location]
            + logistic_(
                w.local_ltbi_screening_height[i_location],
                8.0
                - w.local_ltbi_screening_steepness[i_location]
                * max_(
                    w.local_ltbi_screening_in_segment[i_location]
                    + min_(w.t, w.local_ltbi_screening_end[i_location]),
                    lit(0.0)
                )
            )
        )
    # interventions.nationwide_ltbi
    local.nationwide_ltbi_strength = where_(
        w.nationwide_ltbi_strength_in_segment,
        where_(
            w.nationwide_ltbi_strength_in_segment_2,
            where_(
                w.nationwide_ltbi_strength_in_segment_3,
                min_(max_(w.t + w.nationwide_ltbi_strength_in_segment_4, lit(0.0)) / lit(0.01), lit(1.0)),
                lit(1.0)
            ),
            w.nationwide_ltbi_strength_in_segment_5
            * max_(1.0 - max_(w.t + w.nationwide_ltbi_strength_in_segment_6, lit(0.0)) / lit(0.01), lit(0.0))
        ),
        lit(0.0)
    )
    local.ltbi_campaign_under_nationwide_ltbi = where_(
        local.nationwide_ltbi_strength,
        where_(
            eq_(local.nationwide_ltbi_strength, lit(1.0)), lit(1.0),
            w.ltbi_campaign + w.ltbi_campaign_under_nationwide_ltbi_fixe * local.nationwide_ltbi_strength
        ),
        w.ltbi_campaign
    )
    # let.ltbi_screening
    local.ltbi_screening_at_time = w.campaign_rate * local.ltbi_campaign_under_nationwide_ltbi
    local.ltbi_screening_at_time_2 = 1.0 - local.ltbi_campaign_under_nationwide_ltbi
    for i_location in range(3):
        local.ltbi_screening[i_location] = (
            local.ltbi_screening_at_time
            + local.local_ltbi_screening[i_location] * local.ltbi_screening_at_time_2
        )
        # flows.preventive_treatment: E, L -> R
        w.preventive_treatment_rate[i_location] = (
            local.ltbi_screening[i_location] * w.preventive_treatment_rate_fixed
        )
    # interventions.nationwide_acf
    local.nationwide_acf_strength = where_(
        w.nationwide_acf_strength_in_segment,
        where_(
            w.nationwide_ltbi_strength_in_segment_2,
            where_(
                w.nationwide_ltbi_strength_in_segment_3,
                min_(max_(w.t + w.nationwide_ltbi_strength_in_segment_4, lit(0.0)) / lit(0.01), lit(1.0)),
                lit(1.0)
            ),
            w.nationwide_ltbi_strength_in_segment_5
            * max_(1.0 - max_(w.t + w.nationwide_ltbi_strength_in_segment_6, lit(0.0)) / lit(0.01), lit(0.0))
        ),
        lit(0.0)
    )
    local.acf_campaign_under_nationwide_acf = where_(
        local.nationwide_acf_strength,
        where_(
            eq_(local.nationwide_acf_strength, lit(1.0)), lit(1.0),
            w.acf_campaign + w.acf_campaign_under_nationwide_acf_fixed * local.nationwide_acf_strength
        ),
        w.acf_campaign
    )
    # let.acf
    local.acf_at_time = local.acf_campaign_under_nationwide_acf * w.campaign_rate
    for i_location in range(3):
        # series.local_acf
        local.local_acf[i_location] = (
            w.local_acf_c0[i_location]
            + logistic_(
                w.local_acf_height[i_location],
                8.0
                - w.local_acf_steepness[i_location]
                * max_(w.local_acf_in_segment[i_location] + min_(w.t, w.local_acf_end[i_location]), lit(0.0))
            )
        )
    for i_age in range(5):
        for i_location in range(3):
            # let.acf
            local.acf[i_age][i_location] = (
                local.acf_at_time + w.acf_fixed[i_age][i_location] * local.local_acf[i_location]
            )
            # flows.detection: I -> T
            local.detection_rate_at_time[i_age][i_location] = local.acf[i_age][i_location] * w.acf_sensitivity
    # let.awareness
    local.awareness = (
        1.0
        + w.awareness_fixed
        * min_(max_(w.awareness_fixed_2 * (w.t + w.awareness_fixed_3), lit(0.0)), lit(1.0))
    )
    # let.screening
    local.screening = (
        local.awareness * w.screening_fixed * (1.0 + tanh_(w.screening_shape * (w.t + w.screening_fixed_2)))
    )
    for i_location in range(3):
        for i_organ in range(3):
            # flows.detection: I -> T
            local.detection_rate_at_time_2[i_location][i_organ] = (
                w.detection_rate_fixed[i_location][i_organ] * local.screening
            )
    for i_age in range(5):
        for i_location in range(3):
            for i_organ in range(3):
                w.detection_rate[i_age][i_location][i_organ] = (
                    local.detection_rate_at_time[i_age][i_location]
                    + local.detection_rate_at_time_2[i_location][i_organ]
                )
    # series.treatment_success
    local.treatment_success = (
        w.treatment_success_c0
        + logistic_(
            w.treatment_success_height,
            8.0
            - w.treatment_success_steepness
            * max_(w.treatment_success_in_segment + min_(w.t, w.treatment_success_end), lit(0.0))
        )
    )
    # let.failure_odds
    local.failure_odds = (1.0 - local.treatment_success) / local.treatment_success
    # let.cure_rate
    local.cure_rate_at_time = w.cure_rate_fixed_2 / local.failure_odds
    for i_age in range(5):
        # series.death_rate
        common0 = max_(w.death_rate_in_segment[i_age] + min_(w.t, w.death_rate_end[i_age]), lit(0.0))
        w.death_rate[i_age] = (
            w.death_rate_c0[i_age]
            + common0
            * (w.death_rate_c1[i_age] + common0 * (w.death_rate_c2[i_age] + common0 * w.death_rate_c3[i_age]))
        )
        # let.cure_rate
        w.cure_rate[i_age] = max_(w.cure_rate_fixed, local.cure_rate_at_time * w.death_rate[i_age])
    # flows.relapse: T -> I
    local.relapse_rate_at_time = local.failure_odds * w.relapse_rate_fixed
    for i_age in range(5):
        w.relapse_rate[i_age] = w.cure_rate[i_age] * local.relapse_rate_at_time
    # flows.treatment_death: T -> outside
    local.treatment_death_rate_at_time = local.failure_odds * w.treatment_death_rate_fixed
    for i_age in range(5):
        w.treatment_death_rate[i_age] = max_(
            local.treatment_death_rate_at_time - w.death_rate[i_age], lit(0.0)
        )
        # compartments.S
        w.leaving_S_at_time[i_age] = w.ageing[i_age] + w.death_rate[i_age]
        # compartments.E
        local.leaving_E_at_time[i_age] = (
            w.death_rate[i_age] + w.early_activation_rate[i_age] + w.leaving_E_fixed[i_age]
        )
        for i_location in range(3):
            w.leaving_E_at_time_2[i_age][i_location] = (
                local.leaving_E_at_time[i_age] + w.preventive_treatment_rate[i_location]
            )
        # compartments.L
        local.leaving_L_at_time[i_age] = w.ageing[i_age] + w.death_rate[i_age] + w.late_activation_rate[i_age]
        for i_location in range(3):
            w.leaving_L_at_time_2[i_age][i_location] = (
                local.leaving_L_at_time[i_age] + w.preventive_treatment_rate[i_location]
            )
        for i_organ in range(3):
            # flows.early_activation: E -> I
            w.early_activation_into_I_at_time[i_age][i_organ] = (
                w.early_activation_rate[i_age] * w.organ_share[i_organ]
            )
        for i_organ in range(3):
            # flows.late_activation: L -> I
            w.late_activation_into_I_at_time[i_age][i_organ] = (
                w.late_activation_rate[i_age] * w.organ_share[i_organ]
            )
        for i_organ in range(3):
            # compartments.I
            local.leaving_I_at_time[i_age][i_organ] = (
                w.death_rate[i_age] + w.leaving_I_fixed_2[i_age][i_organ]
            )
        for i_location in range(3):
            for i_organ in range(3):
                w.leaving_I_at_time_2[i_age][i_location][i_organ] = (
                    w.detection_rate[i_age][i_location][i_organ] + local.leaving_I_at_time[i_age][i_organ]
                )
        # compartments.T
        w.leaving_T_at_time[i_age] = (
            w.ageing[i_age] + w.cure_rate[i_age] + w.death_rate[i_age] + w.relapse_rate[i_age]
            + w.treatment_death_rate[i_age]
        )

cdef void initial(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t i_age, i_location, i_organ
    y.incidence_period = lit(0.0)
    y.incidence_period_2 = lit(0.0)
    y.notifications_period = lit(0.0)
    y.mortality_period = lit(0.0)
    for i_age in range(5):
        for i_location in range(3):
            y.S[i_age][i_location] = w.initial_S[i_age][i_location]
            y.E[i_age][i_location] = lit(0.0)
            y.L[i_age][i_location] = lit(0.0)
            y.R[i_age][i_location] = lit(0.0)
            for i_organ in range(3):
                y.I[i_age][i_location][i_organ] = w.initial_I[i_age][i_location][i_organ]
            for i_organ in range(3):
                y.T[i_age][i_location][i_organ] = lit(0.0)
    for i_location in range(3):
        y.incidence_by_location_period[i_location] = lit(0.0)
        y.incidence_by_location_period_2[i_location] = lit(0.0)
        y.notifications_by_location_period[i_location] = lit(0.0)
        y.mortality_by_location_period[i_location] = lit(0.0)

cdef void rhs(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    cdef Py_ssize_t i_age, i_location, i_organ, i_other_age, i_other_location
    for i_age in range(5):
        for i_location in range(3):
            # let.N
            local.N_sum[i_age][i_location] = lit(0.0)
            for i_organ in range(3):
                local.N_sum[i_age][i_location] += (
                    y.I[i_age][i_location][i_organ] + y.T[i_age][i_location][i_organ]
                )
            w.N[i_age][i_location] = (
                y.E[i_age][i_location] + y.L[i_age][i_location] + local.N_sum[i_age][i_location]
                + y.R[i_age][i_location] + y.S[i_age][i_location]
            )
    # flows.birth: outside -> S
    w.birth_sum = lit(0.0)
    for i_age in range(5):
        for i_location in range(3):
            w.birth_sum += w.N[i_age][i_location]
    for i_location in range(3):
        w.birth_count[i_location] = w.birth_count_at_time[i_location] * w.birth_sum
        w.birth_into_S[i_location] = w.birth_count[i_location]
    for i_age in range(5):
        for i_location in range(3):
            # transmission.lambda
            local.everyone[i_age][i_location] = (
                y.E[i_age][i_location] + y.L[i_age][i_location] + y.R[i_age][i_location]
                + y.S[i_age][i_location]
            )
            local.lambda_sources[i_age][i_location] = lit(0.0)
            for i_organ in range(3):
                local.lambda_sources[i_age][i_location] += (
                    y.I[i_age][i_location][i_organ] * w.lambda_sources_fixed[i_age][i_organ]
                    + y.T[i_age][i_location][i_organ] * w.lambda_sources_fixed_3[i_age][i_organ]
                )
            local.lambda_prevalence[i_age][i_location] = ratio_(
                local.lambda_sources[i_age][i_location],
                local.N_sum[i_age][i_location] + local.everyone[i_age][i_location]
            )
    for i_age in range(5):
        for i_other_location in range(3):
            local.lambda_over_age[i_age][i_other_location] = lit(0.0)
            for i_other_age in range(5):
                local.lambda_over_age[i_age][i_other_location] += (
                    w.age_mixing[i_age][i_other_age] * local.lambda_prevalence[i_other_age][i_other_location]
                )
    for i_age in range(5):
        local.lambda_over_location[i_age] = lit(0.0)
        for i_other_location in range(3):
            local.lambda_over_location[i_age] += local.lambda_over_age[i_age][i_other_location]
        local.lambda_part[i_age] = w.lambda_fixed_2 * local.lambda_over_location[i_age]
        for i_location in range(3):
            local.lambda_[i_age][i_location] = (
                w.lambda_at_time
                * (local.lambda_part[i_age] + w.lambda_fixed * local.lambda_over_age[i_age][i_location])
            )
        for i_location in range(3):
            # flows.infection: S -> E
            w.infection_rate[i_age][i_location] = w.bcg_effect[i_age] * local.lambda_[i_age][i_location]
        for i_location in range(3):
            # flows.reinfection_latent: L -> E
            w.reinfection_latent_rate[i_age][i_location] = (
                local.lambda_[i_age][i_location] * w.rr_infection_latent
            )
        for i_location in range(3):
            # flows.reinfection_recovered: R -> E
            w.reinfection_recovered_rate[i_age][i_location] = (
                local.lambda_[i_age][i_location] * w.rr_infection_recovered
            )
        for i_location in range(3):
            dy.S[i_age][i_location] = (
                # infection, death, ageing
                - y.S[i_age][i_location] * (w.infection_rate[i_age][i_location] + w.leaving_S_at_time[i_age])
            )
        for i_location in range(3):
            dy.E[i_age][i_location] = (
                y.S[i_age][i_location] * w.infection_rate[i_age][i_location]  # infection
                + y.L[i_age][i_location] * w.reinfection_latent_rate[i_age][i_location]  # reinfection_latent
                # reinfection_recovered
                + y.R[i_age][i_location] * w.reinfection_recovered_rate[i_age][i_location]
                # stabilisation, early_activation, preventive_treatment, death, ageing
                - y.E[i_age][i_location] * w.leaving_E_at_time_2[i_age][i_location]
            )
        for i_location in range(3):
            dy.L[i_age][i_location] = (
                y.E[i_age][i_location] * w.stabilisation_rate[i_age]  # stabilisation
                # reinfection_latent, late_activation, preventive_treatment, death, ageing
                - y.L[i_age][i_location]
                * (w.leaving_L_at_time_2[i_age][i_location] + w.reinfection_latent_rate[i_age][i_location])
            )
        for i_location in range(3):
            dy.R[i_age][i_location] = (
                y.E[i_age][i_location] * w.preventive_treatment_rate[i_location]  # preventive_treatment
                + y.L[i_age][i_location] * w.preventive_treatment_rate[i_location]  # preventive_treatment
                - y.R[i_age][i_location]  # reinfection_recovered, death, ageing
                * (w.leaving_S_at_time[i_age] + w.reinfection_recovered_rate[i_age][i_location])
            )
        for i_location in range(3):
            for i_organ in range(3):
                dy.I[i_age][i_location][i_organ] = (
                    # early_activation
                    y.E[i_age][i_location] * w.early_activation_into_I_at_time[i_age][i_organ]
                    # late_activation
                    + y.L[i_age][i_location] * w.late_activation_into_I_at_time[i_age][i_organ]
                    + y.T[i_age][i_location][i_organ] * w.relapse_rate[i_age]  # relapse
                    # self_cure, untreated_death, detection, death, ageing
                    - y.I[i_age][i_location][i_organ] * w.leaving_I_at_time_2[i_age][i_location][i_organ]
                )
        for i_location in range(3):
            for i_organ in range(3):
                dy.T[i_age][i_location][i_organ] = (
                    # detection
                    y.I[i_age][i_location][i_organ] * w.detection_rate[i_age][i_location][i_organ]
                    # cure, relapse, treatment_death, death, ageing
                    - y.T[i_age][i_location][i_organ] * w.leaving_T_at_time[i_age]
                )
    for i_location in range(3):
        dy.S[0][i_location] += (
            w.birth_into_S[i_location]  # birth
        )
    for i_age in range(4):
        for i_location in range(3):
            dy.S[i_age + 1][i_location] += (
                y.S[i_age][i_location] * w.ageing[i_age]  # ageing
            )
    for i_age in range(4):
        for i_location in range(3):
            dy.E[i_age + 1][i_location] += (
                y.E[i_age][i_location] * w.ageing[i_age]  # ageing
            )
    for i_age in range(4):
        for i_location in range(3):
            dy.L[i_age + 1][i_location] += (
                y.L[i_age][i_location] * w.ageing[i_age]  # ageing
            )
    for i_age in range(4):
        for i_location in range(3):
            for i_organ in range(3):
                dy.I[i_age + 1][i_location][i_organ] += (
                    y.I[i_age][i_location][i_organ] * w.ageing[i_age]  # ageing
                )
    for i_age in range(4):
        for i_location in range(3):
            for i_organ in range(3):
                dy.T[i_age + 1][i_location][i_organ] += (
                    y.T[i_age][i_location][i_organ] * w.ageing[i_age]  # ageing
                )
    for i_age in range(5):
        for i_location in range(3):
            for i_organ in range(3):
                dy.R[i_age][i_location] += (
                    y.I[i_age][i_location][i_organ] * w.self_cure_rate[i_organ]  # self_cure
                )
    for i_age in range(5):
        for i_location in range(3):
            for i_organ in range(3):
                dy.R[i_age][i_location] += (
                    y.T[i_age][i_location][i_organ] * w.cure_rate[i_age]  # cure
                )
    for i_age in range(4):
        for i_location in range(3):
            dy.R[i_age + 1][i_location] += (
                y.R[i_age][i_location] * w.ageing[i_age]  # ageing
            )
    if not wanted:
        for i_location in range(3):
            # flows.birth: outside -> S
            w.birth_entering[i_location] = w.birth_count[i_location]

cdef void flows(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t i_age, i_location, i_organ
    if wanted & 0x5:
        for i_age in range(5):
            for i_location in range(3):
                # flows.early_activation: E -> I
                w.early_activation_from_E[i_age][i_location] = (
                    y.E[i_age][i_location] * w.early_activation_rate[i_age]
                )
                # flows.late_activation: L -> I
                w.late_activation_from_L[i_age][i_location] = (
                    y.L[i_age][i_location] * w.late_activation_rate[i_age]
                )
    if wanted & 0x30:
        for i_age in range(5):
            for i_location in range(3):
                for i_organ in range(3):
                    # flows.detection: I -> T
                    w.detection_from_I[i_age][i_location][i_organ] = (
                        y.I[i_age][i_location][i_organ] * w.detection_rate[i_age][i_location][i_organ]
                    )
    if wanted & 0xc0:
        for i_age in range(5):
            for i_location in range(3):
                for i_organ in range(3):
                    # flows.treatment_death: T -> outside
                    w.treatment_death_from_T[i_age][i_location][i_organ] = (
                        y.T[i_age][i_location][i_organ] * w.treatment_death_rate[i_age]
                    )
                    # flows.untreated_death: I -> outside
                    w.untreated_death_from_I[i_age][i_location][i_organ] = (
                        y.I[i_age][i_location][i_organ] * w.untreated_death_rate[i_organ]
                    )

cdef void track(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    cdef Py_ssize_t i_age, i_location, i_organ
    if wanted & 0x5:
        for i_location in range(3):
            # let.onset
            local.onset_sum[i_location] = lit(0.0)
            for i_age in range(5):
                local.onset_sum[i_location] += (
                    w.early_activation_from_E[i_age][i_location] + w.late_activation_from_L[i_age][i_location]
                )
    if wanted & 0x1:
        # outputs.incidence
        local.incidence_sum = lit(0.0)
        for i_location in range(3):
            local.incidence_sum += local.onset_sum[i_location]
    if wanted & 0x8:
        for i_location in range(3):
            # let.residents
            w.residents_sum[i_location] = lit(0.0)
            for i_age in range(5):
                w.residents_sum[i_location] += w.N[i_age][i_location]
    if wanted & 0x30:
        for i_location in range(3):
            # let.notified
            local.notified_sum[i_location] = lit(0.0)
            for i_age in range(5):
                for i_organ in range(3):
                    local.notified_sum[i_location] += w.detection_from_I[i_age][i_location][i_organ]
    if wanted & 0x10:
        # outputs.notifications
        local.notifications_sum = lit(0.0)
        for i_location in range(3):
            local.notifications_sum += local.notified_sum[i_location]
    if wanted & 0xc0:
        for i_location in range(3):
            # let.tb_deaths
            local.tb_deaths_sum[i_location] = lit(0.0)
            for i_age in range(5):
                for i_organ in range(3):
                    local.tb_deaths_sum[i_location] += (
                        w.treatment_death_from_T[i_age][i_location][i_organ]
                        + w.untreated_death_from_I[i_age][i_location][i_organ]
                    )
    if wanted & 0x40:
        # outputs.mortality
        local.mortality_sum = lit(0.0)
        for i_location in range(3):
            local.mortality_sum += local.tb_deaths_sum[i_location]
    if wanted & 0x1:
        dy.incidence_period = local.incidence_sum
    if wanted & 0x2:
        dy.incidence_period_2 = w.birth_sum
    if wanted & 0x4:
        for i_location in range(3):
            dy.incidence_by_location_period[i_location] = local.onset_sum[i_location]
    if wanted & 0x8:
        for i_location in range(3):
            dy.incidence_by_location_period_2[i_location] = w.residents_sum[i_location]
    if wanted & 0x10:
        dy.notifications_period = local.notifications_sum
    if wanted & 0x20:
        for i_location in range(3):
            dy.notifications_by_location_period[i_location] = local.notified_sum[i_location]
    if wanted & 0x40:
        dy.mortality_period = local.mortality_sum
    if wanted & 0x80:
        for i_location in range(3):
            dy.mortality_by_location_period[i_location] = local.tb_deaths_sum[i_location]

cdef void report(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    cdef Py_ssize_t i_age, i_location, i_organ
    if wanted & 0x2a00:
        for i_location in range(3):
            # let.residents
            w.residents_sum[i_location] = lit(0.0)
            for i_age in range(5):
                w.residents_sum[i_location] += w.N[i_age][i_location]
    if wanted & 0x400:
        # outputs.prevalence
        local.prevalence_sum = lit(0.0)
        for i_age in range(5):
            for i_location in range(3):
                for i_organ in range(3):
                    local.prevalence_sum += y.I[i_age][i_location][i_organ] + y.T[i_age][i_location][i_organ]
        w.prevalence = 100000.0 * local.prevalence_sum / w.birth_sum
    if wanted & 0x800:
        for i_location in range(3):
            # outputs.prevalence_by_location
            local.prevalence_by_location_sum[i_location] = lit(0.0)
            for i_age in range(5):
                for i_organ in range(3):
                    local.prevalence_by_location_sum[i_location] += (
                        y.I[i_age][i_location][i_organ] + y.T[i_age][i_location][i_organ]
                    )
            w.prevalence_by_location[i_location] = (
                100000.0 * local.prevalence_by_location_sum[i_location] / w.residents_sum[i_location]
            )
    if wanted & 0x1000:
        # outputs.ltbi_percent
        local.ltbi_percent_sum = lit(0.0)
        for i_age in range(5):
            for i_location in range(3):
                local.ltbi_percent_sum += y.E[i_age][i_location] + y.L[i_age][i_location]
        w.ltbi_percent = 100.0 * local.ltbi_percent_sum / w.birth_sum
    if wanted & 0x2000:
        for i_location in range(3):
            # outputs.ltbi_percent_by_location
            local.ltbi_percent_by_location_sum[i_location] = lit(0.0)
            for i_age in range(5):
                local.ltbi_percent_by_location_sum[i_location] += (
                    y.E[i_age][i_location] + y.L[i_age][i_location]
                )
            w.ltbi_percent_by_location[i_location] = (
                100.0 * local.ltbi_percent_by_location_sum[i_location] / w.residents_sum[i_location]
            )

WORK_SIZE = sizeof(Work) // sizeof(real)
FUNCTIONS = {
    "setup": <size_t>setup,
    "segment": <size_t>segment,
    "at_time": <size_t>at_time,
    "initial": <size_t>initial,
    "rhs": <size_t>rhs,
    "flows": <size_t>flows,
    "track": <size_t>track,
    "report": <size_t>report,
}
