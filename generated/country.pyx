# Emitted by tbcompile from a spec. Do not edit.
# `real` is one double, or one for each SIMD lane. The engine calls:
#   setup, once a run;  segment, at each breakpoint in time;  at_time, when t changes;
#   rhs, flows and track, for the derivatives of people and of trackers;  report, for each row.
# `wanted` has a bit for each tracker or output that the run asks for.
# For rhs, it is 1 if the slopes are all that is asked for.
include "lanes.pxi"

cdef struct State "State":
    real S "m_S"[2][16]
    real B "m_B"[2][16]
    real Lf "m_Lf"[2][16]
    real Ls "m_Ls"[2][16]
    real C "m_C"[2][16]
    real Ds "m_Ds"[2][16]
    real Dc "m_Dc"[2][16]
    real T "m_T"[2][16]
    real R "m_R"[2][16]
    real incidence_period "m_incidence_period"
    real mortality_period "m_mortality_period"
    real notifications_period "m_notifications_period"
    real treatment_cost "m_treatment_cost"
    real screening_cost "m_screening_cost"
    real testing_cost "m_testing_cost"
    real prevention_cost "m_prevention_cost"
    real support_cost "m_support_cost"
    real vaccine_cost "m_vaccine_cost"
    real dalys "m_dalys"

cdef struct Work "Work":
    real t
    real now
    real at
    real before
    real burn_in_cycle_ends "m_burn_in_cycle_ends"
    real demography_is_due "m_demography_is_due"
    real demography_follow_in_baseline "m_demography_follow_in_baseline"[16]
    real everyone "m_everyone"[16]
    real un_people_pieces "m_un_people_pieces"[16]
    real un_people_piece "m_un_people_piece"[16]
    real un_people_c0 "m_un_people_c0"[16]
    real un_people_end "m_un_people_end"[16]
    real un_people_origin "m_un_people_origin"[16]
    real un_people_c1 "m_un_people_c1"[16]
    real un_people "m_un_people"[16]
    real demography_follow "m_demography_follow"[16]
    real rescaled_away "m_rescaled_away"[16]
    real un_deaths_pieces "m_un_deaths_pieces"[16]
    real un_deaths_piece "m_un_deaths_piece"[16]
    real un_deaths_c0 "m_un_deaths_c0"[16]
    real un_deaths_end "m_un_deaths_end"[16]
    real un_deaths_origin "m_un_deaths_origin"[16]
    real un_deaths_c1 "m_un_deaths_c1"[16]
    real un_deaths "m_un_deaths"[16]
    real birth_sum "m_birth_sum"
    real all "m_all"[2][16]
    real birth_sum_2 "m_birth_sum_2"
    real birth_count "m_birth_count"
    real birth_entering "m_birth_entering"
    real bcg_pieces "m_bcg_pieces"
    real bcg_piece "m_bcg_piece"
    real bcg_c0 "m_bcg_c0"
    real bcg_end "m_bcg_end"
    real bcg_origin "m_bcg_origin"
    real bcg_c1 "m_bcg_c1"
    real bcg "m_bcg"
    real given_bcg "m_given_bcg"
    real birth_into_B "m_birth_into_B"
    real birth_to_S "m_birth_to_S"
    real birth_into_S "m_birth_into_S"
    real death_rate "m_death_rate"[16]
    real beta "m_beta"
    real decline "m_decline"
    real mixing "m_mixing"[16][16]
    real subclinical_infectiousness "m_subclinical_infectiousness"
    real in_age_0_5_10 "m_in_age_0_5_10"[16]
    real child_infectiousness "m_child_infectiousness"
    real infectious "m_infectious"[16]
    real lambda_sources "m_lambda_sources"[16]
    real lambda_prevalence "m_lambda_prevalence"[16]
    real lambda_over_age "m_lambda_over_age"[16]
    real lambda_ "m_lambda_"[16]
    real bcg_susceptibility_weights "m_bcg_susceptibility_weights"[16][108]
    real bcg_susceptibility_pieces "m_bcg_susceptibility_pieces"
    real bcg_susceptibility_ages "m_bcg_susceptibility_ages"[16][108]
    real bcg_susceptibility "m_bcg_susceptibility"[16]
    real infection_despite_bcg_rate "m_infection_despite_bcg_rate"[16]
    real protection "m_protection"
    real infection_after_clearance_rate "m_infection_after_clearance_rate"[16]
    real reinfection_rate "m_reinfection_rate"[16]
    real containment_rate "m_containment_rate"
    real clearance_rate "m_clearance_rate"
    real in_vaccination_unprotected "m_in_vaccination_unprotected"[2]
    real in_vaccination_protected "m_in_vaccination_protected"[2]
    real vaccine_efficacy "m_vaccine_efficacy"
    real risk "m_risk"[2]
    real fast_rate "m_fast_rate"
    real fast_rate_2 "m_fast_rate_2"[2]
    real slow_rate "m_slow_rate"
    real slow_rate_2 "m_slow_rate_2"[2]
    real relapse_rate "m_relapse_rate"
    real relapse_rate_2 "m_relapse_rate_2"[2]
    real symptom_rate "m_symptom_rate"
    real natural_cure_rate "m_natural_cure_rate"
    real detection_rate "m_detection_rate"
    real detection_midpoint "m_detection_midpoint"
    real molecular_tests_is_on "m_molecular_tests_is_on"
    real molecular_tests_strength "m_molecular_tests_strength"
    real test_gain "m_test_gain"
    real tested "m_tested"
    real detection_under_molecular_tests "m_detection_under_molecular_tests"
    real detection_rate_2 "m_detection_rate_2"
    real patient_support_is_on "m_patient_support_is_on"
    real patient_support_strength "m_patient_support_strength"
    real treatment_fatality "m_treatment_fatality"
    real support_effect "m_support_effect"
    real supported "m_supported"
    real treatment_fatality_under_patient_support "m_treatment_fatality_under_patient_support"
    real treatment_years "m_treatment_years"
    real treatment_end_rate "m_treatment_end_rate"
    real treatment_failure "m_treatment_failure"
    real treatment_failure_under_patient_support "m_treatment_failure_under_patient_support"
    real treatment_end_to_R "m_treatment_end_to_R"
    real tb_death_rate "m_tb_death_rate"
    real death_on_treatment_rate "m_death_on_treatment_rate"
    real waning_rate "m_waning_rate"
    real waning_rate_2 "m_waning_rate_2"[2]
    real in_age_15_20_25_30_35_40_45_50_55_60_65_ "m_in_age_15_20_25_30_35_40_45_50_55_60_65_"[16]
    real case_finding_is_on "m_case_finding_is_on"
    real case_finding_strength "m_case_finding_strength"
    real screened "m_screened"
    real screen_rate "m_screen_rate"[16]
    real screening_sensitivity "m_screening_sensitivity"
    real finding_rate "m_finding_rate"[16]
    real preventive_treatment_is_on "m_preventive_treatment_is_on"
    real preventive_treatment_strength "m_preventive_treatment_strength"
    real traced "m_traced"
    real detection_from_Dc "m_detection_from_Dc"[2][16]
    real started_sum "m_started_sum"
    real finding_from_Ds "m_finding_from_Ds"[2][16]
    real finding_from_Dc "m_finding_from_Dc"[2][16]
    real finding "m_finding"[2][16]
    real started_sum_2 "m_started_sum_2"
    real started "m_started"
    real tracing_sum "m_tracing_sum"
    real tracing_rate "m_tracing_rate"
    real infections_cleared "m_infections_cleared"
    real tracing_from_Dc "m_tracing_from_Dc"[2][16]
    real prevention_sum "m_prevention_sum"
    real prevention_sum_2 "m_prevention_sum_2"
    real prevention_rate "m_prevention_rate"
    real vaccine_is_on "m_vaccine_is_on"
    real vaccine_strength "m_vaccine_strength"
    real vaccinated "m_vaccinated"
    real dose_rate "m_dose_rate"[2][16]
    real ageing "m_ageing"[16]
    real rescalings "m_rescalings"
    real lambda_check "m_lambda_check"[16]
    real treatment_fatality_check "m_treatment_fatality_check"
    real every_check "m_every_check"
    real demography_check "m_demography_check"[16]
    real discount_rate "m_discount_rate"
    real discount_check "m_discount_check"
    real fast_from_Lf "m_fast_from_Lf"[2][16]
    real slow_from_Ls "m_slow_from_Ls"[2][16]
    real relapse_from_R "m_relapse_from_R"[2][16]
    real onset "m_onset"[2][16]
    real incidence_sum "m_incidence_sum"
    real death_untreated_from_Dc "m_death_untreated_from_Dc"[2][16]
    real death_on_treatment_from_T "m_death_on_treatment_from_T"[2][16]
    real tb_death "m_tb_death"[2][16]
    real mortality_sum "m_mortality_sum"
    real cost_treatment "m_cost_treatment"
    real treatment_cost_integrand "m_treatment_cost_integrand"
    real discount "m_discount"
    real cost_screen "m_cost_screen"
    real screen_from_S "m_screen_from_S"[2][16]
    real screen_from_B "m_screen_from_B"[2][16]
    real screen_from_Lf "m_screen_from_Lf"[2][16]
    real screen_from_Ls "m_screen_from_Ls"[2][16]
    real screen_from_C "m_screen_from_C"[2][16]
    real screen_from_Ds "m_screen_from_Ds"[2][16]
    real screen_from_Dc "m_screen_from_Dc"[2][16]
    real screen_from_T "m_screen_from_T"[2][16]
    real screen_from_R "m_screen_from_R"[2][16]
    real screen "m_screen"[2][16]
    real screening_cost_sum "m_screening_cost_sum"
    real screening_cost_integrand "m_screening_cost_integrand"
    real cost_tests "m_cost_tests"
    real spent_testing "m_spent_testing"
    real spent_testing_under_molecular_tests "m_spent_testing_under_molecular_tests"
    real testing_cost_integrand "m_testing_cost_integrand"
    real cost_household "m_cost_household"
    real prevention_cost_integrand "m_prevention_cost_integrand"
    real cost_support "m_cost_support"
    real spent_supporting "m_spent_supporting"
    real spent_supporting_under_patient_support "m_spent_supporting_under_patient_support"
    real support_cost_integrand "m_support_cost_integrand"
    real cost_dose "m_cost_dose"
    real dose_from_S "m_dose_from_S"[2][16]
    real dose_from_B "m_dose_from_B"[2][16]
    real dose_from_Lf "m_dose_from_Lf"[2][16]
    real dose_from_Ls "m_dose_from_Ls"[2][16]
    real dose_from_C "m_dose_from_C"[2][16]
    real dose_from_R "m_dose_from_R"[2][16]
    real dose "m_dose"[2][16]
    real vaccine_cost_sum "m_vaccine_cost_sum"
    real vaccine_cost_integrand "m_vaccine_cost_integrand"
    real disability_weight "m_disability_weight"
    real years_lost_weights "m_years_lost_weights"[16][126]
    real life_left_pieces "m_life_left_pieces"
    real years_lost_ages "m_years_lost_ages"[16][126]
    real years_lost "m_years_lost"[16]
    real dalys_sum "m_dalys_sum"
    real dalys_integrand "m_dalys_integrand"
    real initial_S "m_initial_S"[2][16]
    real initial_B "m_initial_B"[2][16]
    real initial_Ls "m_initial_Ls"[2][16]
    real initial_Dc "m_initial_Dc"[2][16]
    real population_sum "m_population_sum"[16]
    real prevalence_sum "m_prevalence_sum"
    real prevalence "m_prevalence"
    real total_cost "m_total_cost"
    real case_finding_breakpoint "m_case_finding_breakpoint"
    real molecular_tests_breakpoint "m_molecular_tests_breakpoint"
    real preventive_treatment_breakpoint "m_preventive_treatment_breakpoint"
    real patient_support_breakpoint "m_patient_support_breakpoint"
    real vaccine_breakpoint "m_vaccine_breakpoint"
    real given_bcg_breakpoint "m_given_bcg_breakpoint"
    real detection_breakpoint "m_detection_breakpoint"
    real lambda_breakpoint "m_lambda_breakpoint"
    real demography_breakpoint "m_demography_breakpoint"
    real discount_breakpoint "m_discount_breakpoint"
    real occupied_vaccination "m_occupied_vaccination"[2]
    real un_people_in_segment "m_un_people_in_segment"[16]
    real un_deaths_in_segment "m_un_deaths_in_segment"[16]
    real birth_count_at_time "m_birth_count_at_time"
    real bcg_in_segment "m_bcg_in_segment"
    real given_bcg_in_segment "m_given_bcg_in_segment"
    real lambda_sources_fixed "m_lambda_sources_fixed"[16]
    real lambda_at_time "m_lambda_at_time"
    real infection_after_clearance_rate_fixed "m_infection_after_clearance_rate_fixed"
    real reinfection_rate_fixed "m_reinfection_rate_fixed"
    real risk_fixed "m_risk_fixed"
    real detection_under_molecular_tests_fixed "m_detection_under_molecular_tests_fixed"
    real detection_rate_in_segment "m_detection_rate_in_segment"
    real detection_rate_fixed "m_detection_rate_fixed"
    real treatment_fatality_under_patient_support_2 "m_treatment_fatality_under_patient_support_2"
    real treatment_failure_under_patient_support_ "m_treatment_failure_under_patient_support_"
    real screen_rate_in_segment "m_screen_rate_in_segment"
    real finding_rate_in_segment "m_finding_rate_in_segment"
    real tracing_rate_in_segment "m_tracing_rate_in_segment"
    real dose_rate_in_segment "m_dose_rate_in_segment"
    real dose_rate_in_segment_2 "m_dose_rate_in_segment_2"[2]
    real demography_check_at_time "m_demography_check_at_time"
    real demography_check_at_time_2 "m_demography_check_at_time_2"[16]
    real discount_in_segment "m_discount_in_segment"
    real discount_fixed "m_discount_fixed"
    real screening_cost_integrand_fixed "m_screening_cost_integrand_fixed"
    real spent_testing_under_molecular_tests_fixe "m_spent_testing_under_molecular_tests_fixe"
    real prevention_cost_integrand_fixed "m_prevention_cost_integrand_fixed"
    real spent_supporting_under_patient_support_f "m_spent_supporting_under_patient_support_f"
    real vaccine_cost_integrand_fixed "m_vaccine_cost_integrand_fixed"
    real years_lost_fixed "m_years_lost_fixed"
    real initial_S_at_time "m_initial_S_at_time"[16]
    real initial_Ls_at_time "m_initial_Ls_at_time"[16]
    real initial_Dc_at_time "m_initial_Dc_at_time"[16]
    real leaving_S_fixed "m_leaving_S_fixed"[2][16]
    real leaving_S_in_segment "m_leaving_S_in_segment"[2][16]
    real leaving_S_at_time "m_leaving_S_at_time"[2][16]
    real leaving_Lf_fixed "m_leaving_Lf_fixed"[2]
    real leaving_Lf_fixed_2 "m_leaving_Lf_fixed_2"[2][16]
    real leaving_Lf_in_segment "m_leaving_Lf_in_segment"[2][16]
    real leaving_Lf_at_time "m_leaving_Lf_at_time"[2][16]
    real leaving_Ls_fixed "m_leaving_Ls_fixed"[2]
    real leaving_Ls_fixed_2 "m_leaving_Ls_fixed_2"[2][16]
    real leaving_Ls_in_segment "m_leaving_Ls_in_segment"[2][16]
    real leaving_Ls_at_time "m_leaving_Ls_at_time"[2][16]
    real leaving_Ds_fixed "m_leaving_Ds_fixed"
    real leaving_Ds_fixed_2 "m_leaving_Ds_fixed_2"[16]
    real leaving_Ds_fixed_3 "m_leaving_Ds_fixed_3"[2][16]
    real leaving_Ds_in_segment "m_leaving_Ds_in_segment"[16]
    real leaving_Ds_in_segment_2 "m_leaving_Ds_in_segment_2"[2][16]
    real leaving_Ds_at_time "m_leaving_Ds_at_time"[2][16]
    real treatment_end_into_Dc_in_segment "m_treatment_end_into_Dc_in_segment"
    real leaving_Dc_fixed "m_leaving_Dc_fixed"
    real leaving_Dc_fixed_2 "m_leaving_Dc_fixed_2"[16]
    real leaving_Dc_fixed_3 "m_leaving_Dc_fixed_3"[2][16]
    real leaving_Dc_in_segment "m_leaving_Dc_in_segment"[2][16]
    real leaving_Dc_at_time "m_leaving_Dc_at_time"[16]
    real leaving_Dc_at_time_2 "m_leaving_Dc_at_time_2"[2][16]
    real leaving_T_in_segment "m_leaving_T_in_segment"
    real leaving_T_in_segment_2 "m_leaving_T_in_segment_2"[16]
    real leaving_T_in_segment_3 "m_leaving_T_in_segment_3"[2][16]
    real leaving_T_at_time "m_leaving_T_at_time"[2][16]
    real treatment_end_into_R_in_segment "m_treatment_end_into_R_in_segment"
    real leaving_R_fixed "m_leaving_R_fixed"[2]
    real leaving_R_fixed_2 "m_leaving_R_fixed_2"[2][16]
    real leaving_R_in_segment "m_leaving_R_in_segment"[2][16]
    real leaving_R_at_time "m_leaving_R_at_time"[2][16]

cdef struct Locals:
    real everyone "m_everyone"[16]
    real un_deaths "m_un_deaths"[16]
    real birth_sum "m_birth_sum"
    real bcg "m_bcg"
    real lambda_sources "m_lambda_sources"[16]
    real lambda_prevalence "m_lambda_prevalence"[16]
    real lambda_over_age "m_lambda_over_age"[16]
    real started_sum "m_started_sum"
    real started_sum_2 "m_started_sum_2"
    real started "m_started"
    real prevention_sum "m_prevention_sum"
    real prevention_sum_2 "m_prevention_sum_2"
    real demography_check_at_time "m_demography_check_at_time"
    real incidence_sum "m_incidence_sum"
    real mortality_sum "m_mortality_sum"
    real treatment_cost_integrand "m_treatment_cost_integrand"
    real screening_cost_sum "m_screening_cost_sum"
    real screening_cost_integrand "m_screening_cost_integrand"
    real testing_cost_integrand "m_testing_cost_integrand"
    real prevention_cost_integrand "m_prevention_cost_integrand"
    real support_cost_integrand "m_support_cost_integrand"
    real vaccine_cost_sum "m_vaccine_cost_sum"
    real vaccine_cost_integrand "m_vaccine_cost_integrand"
    real dalys_sum "m_dalys_sum"
    real dalys_integrand "m_dalys_integrand"
    real initial_S_at_time "m_initial_S_at_time"[16]
    real initial_Ls_at_time "m_initial_Ls_at_time"[16]
    real initial_Dc_at_time "m_initial_Dc_at_time"[16]
    real prevalence_sum "m_prevalence_sum"
    real leaving_Dc_at_time "m_leaving_Dc_at_time"[16]

# These never overlap, which lets the C compiler keep values in registers.
cdef extern from *:
    ctypedef Work* WorkPointer "struct Work *__restrict"
    ctypedef State* StatePointer "struct State *__restrict"

cdef inline real* curves(Work* w) noexcept nogil:
    return <real*>(w + 1)

cdef void setup(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t i_vaccination, i_age, i_node0, i_node1
    for i_age in range(16):
        # let.infectious
        w.infectious[i_age] = where_(w.in_age_0_5_10[i_age], w.child_infectiousness, lit(1.0))
        # transmission.lambda
        w.lambda_sources_fixed[i_age] = w.infectious[i_age] * w.subclinical_infectiousness
        # age_functions.bcg_susceptibility
        w.bcg_susceptibility[i_age] = lit(0.0)
        for i_node0 in range(108):
            w.bcg_susceptibility[i_age] += (
                w.bcg_susceptibility_weights[i_age][i_node0]
                * lookup_(curves(w), w.bcg_susceptibility_pieces, w.bcg_susceptibility_ages[i_age][i_node0])
            )
    # flows.infection_after_clearance: C -> Lf
    w.infection_after_clearance_rate_fixed = 1.0 - w.protection / lit(2.0)
    # flows.reinfection: Ls, R -> Lf
    w.reinfection_rate_fixed = 1.0 - w.protection
    # let.risk
    w.risk_fixed = 1.0 - w.vaccine_efficacy
    for i_vaccination in range(2):
        w.risk[i_vaccination] = (
            where_(w.in_vaccination_unprotected[i_vaccination], lit(1.0), lit(0.0))
            + where_(w.in_vaccination_protected[i_vaccination], w.risk_fixed, lit(0.0))
        )
        # flows.fast: Lf -> Ds
        w.fast_rate_2[i_vaccination] = w.risk[i_vaccination] * w.fast_rate
        # flows.slow: Ls -> Ds
        w.slow_rate_2[i_vaccination] = w.risk[i_vaccination] * w.slow_rate
        # flows.relapse: R -> Ds
        w.relapse_rate_2[i_vaccination] = w.risk[i_vaccination] * w.relapse_rate
    # interventions.molecular_tests
    w.detection_under_molecular_tests_fixed = 1.0 + w.test_gain * w.tested
    # flows.detection: Dc -> T
    w.detection_rate_fixed = -w.detection_midpoint
    # interventions.patient_support
    w.treatment_fatality_under_patient_support_2 = (
        w.treatment_fatality * (1.0 - w.support_effect * w.supported)
    )
    w.treatment_failure_under_patient_support_ = w.treatment_failure * (1.0 - w.support_effect * w.supported)
    for i_vaccination in range(2):
        # flows.waning: S, B, Lf, Ls, C, Ds, Dc, T, R -> S, B, Lf, Ls, C, Ds, Dc, T, R
        w.waning_rate_2[i_vaccination] = where_(
            w.in_vaccination_protected[i_vaccination], w.waning_rate, lit(0.0)
        )
    for i_age in range(16):
        # transmission.lambda
        w.lambda_check[i_age] = w.subclinical_infectiousness * w.infectious[i_age]
    # demography.every
    w.every_check = lit(0.24)
    # economics.discount
    w.discount_check = 0.999 - abs_(w.discount_rate)
    w.discount_fixed = log_(1.0 + w.discount_rate)
    # economics.costs.screening_cost
    w.screening_cost_integrand_fixed = w.cost_screen * (1.0 + w.screened)
    # interventions.molecular_tests
    w.spent_testing_under_molecular_tests_fixe = w.cost_tests * w.tested * (1.0 + w.tested)
    # economics.costs.prevention_cost
    w.prevention_cost_integrand_fixed = w.cost_household * (1.0 + w.traced)
    # interventions.patient_support
    w.spent_supporting_under_patient_support_f = w.cost_support * w.supported * (1.0 + w.supported)
    # economics.costs.vaccine_cost
    w.vaccine_cost_integrand_fixed = w.cost_dose * (1.0 + w.vaccinated)
    # age_functions.years_lost
    w.years_lost_fixed = 1.0 + w.discount_rate
    for i_age in range(16):
        w.years_lost[i_age] = lit(0.0)
        for i_node1 in range(126):
            w.years_lost[i_age] += (
                w.years_lost_weights[i_age][i_node1]
                * (
                    (
                        1.0
                        - pow_(
                            w.years_lost_fixed,
                            -lookup_(curves(w), w.life_left_pieces, w.years_lost_ages[i_age][i_node1])
                        )
                    )
                    / w.discount_fixed
                )
            )
    for i_vaccination in range(2):
        for i_age in range(16):
            # compartments.B
            w.initial_B[i_vaccination][i_age] = lit(0.0)
    # interventions.case_finding
    w.case_finding_breakpoint = where_(w.case_finding_is_on, lit(2025.0), lit(1950.0))
    # interventions.molecular_tests
    w.molecular_tests_breakpoint = where_(w.molecular_tests_is_on, lit(2025.0), lit(1950.0))
    # interventions.preventive_treatment
    w.preventive_treatment_breakpoint = where_(w.preventive_treatment_is_on, lit(2025.0), lit(1950.0))
    # interventions.patient_support
    w.patient_support_breakpoint = where_(w.patient_support_is_on, lit(2025.0), lit(1950.0))
    # interventions.vaccine
    w.vaccine_breakpoint = where_(w.vaccine_is_on, lit(2030.0), lit(1950.0))
    # let.given_bcg
    w.given_bcg_breakpoint = lit(1980.0)
    # flows.detection: Dc -> T
    w.detection_breakpoint = ratio_(--0.2 * -1.0 * w.detection_midpoint, lit(-0.2))
    # transmission.lambda
    w.lambda_breakpoint = lit(2020.0)
    # economics.discount
    w.discount_breakpoint = lit(2025.0)
    for i_vaccination in range(2):
        for i_age in range(16):
            # compartments.S
            w.leaving_S_fixed[i_vaccination][i_age] = w.ageing[i_age] + w.waning_rate_2[i_vaccination]
    for i_vaccination in range(2):
        # compartments.Lf
        w.leaving_Lf_fixed[i_vaccination] = (
            w.containment_rate + w.fast_rate_2[i_vaccination] + w.waning_rate_2[i_vaccination]
        )
        for i_age in range(16):
            w.leaving_Lf_fixed_2[i_vaccination][i_age] = w.ageing[i_age] + w.leaving_Lf_fixed[i_vaccination]
        # compartments.Ls
        w.leaving_Ls_fixed[i_vaccination] = (
            w.clearance_rate + w.slow_rate_2[i_vaccination] + w.waning_rate_2[i_vaccination]
        )
        for i_age in range(16):
            w.leaving_Ls_fixed_2[i_vaccination][i_age] = w.ageing[i_age] + w.leaving_Ls_fixed[i_vaccination]
    # compartments.Ds
    w.leaving_Ds_fixed = w.natural_cure_rate + w.symptom_rate
    for i_age in range(16):
        w.leaving_Ds_fixed_2[i_age] = w.ageing[i_age] + w.leaving_Ds_fixed
    for i_vaccination in range(2):
        for i_age in range(16):
            w.leaving_Ds_fixed_3[i_vaccination][i_age] = (
                w.leaving_Ds_fixed_2[i_age] + w.waning_rate_2[i_vaccination]
            )
    # compartments.Dc
    w.leaving_Dc_fixed = w.natural_cure_rate + w.tb_death_rate
    for i_age in range(16):
        w.leaving_Dc_fixed_2[i_age] = w.ageing[i_age] + w.leaving_Dc_fixed
    for i_vaccination in range(2):
        for i_age in range(16):
            w.leaving_Dc_fixed_3[i_vaccination][i_age] = (
                w.leaving_Dc_fixed_2[i_age] + w.waning_rate_2[i_vaccination]
            )
    for i_vaccination in range(2):
        # compartments.R
        w.leaving_R_fixed[i_vaccination] = w.relapse_rate_2[i_vaccination] + w.waning_rate_2[i_vaccination]
        for i_age in range(16):
            w.leaving_R_fixed_2[i_vaccination][i_age] = w.ageing[i_age] + w.leaving_R_fixed[i_vaccination]

cdef void segment(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t i_vaccination, i_age
    # demography
    w.demography_is_due = or_(
        w.burn_in_cycle_ends,
        where_(
            lt_(w.before, lit(1950.0)), lit(1.0), lt_(floor_(w.before / lit(0.25)), floor_(w.now / lit(0.25)))
        )
    )
    for i_age in range(16):
        # series.un_people
        w.un_people_piece[i_age] = locate_(curves(w), w.un_people_pieces[i_age], w.now)
        w.un_people_c0[i_age] = fetch_(curves(w), w.un_people_piece[i_age] + 2.0)
        w.un_people_end[i_age] = fetch_(curves(w), w.un_people_piece[i_age])
        w.un_people_origin[i_age] = fetch_(curves(w), w.un_people_piece[i_age] + 1.0)
        w.un_people_c1[i_age] = fetch_(curves(w), w.un_people_piece[i_age] + 3.0)
        w.un_people_in_segment[i_age] = -w.un_people_origin[i_age]
        # series.un_deaths
        w.un_deaths_piece[i_age] = locate_(curves(w), w.un_deaths_pieces[i_age], w.now)
        w.un_deaths_c0[i_age] = fetch_(curves(w), w.un_deaths_piece[i_age] + 2.0)
        w.un_deaths_end[i_age] = fetch_(curves(w), w.un_deaths_piece[i_age])
        w.un_deaths_origin[i_age] = fetch_(curves(w), w.un_deaths_piece[i_age] + 1.0)
        w.un_deaths_c1[i_age] = fetch_(curves(w), w.un_deaths_piece[i_age] + 3.0)
        w.un_deaths_in_segment[i_age] = -w.un_deaths_origin[i_age]
    # series.bcg
    w.bcg_piece = locate_(curves(w), w.bcg_pieces, w.now)
    w.bcg_c0 = fetch_(curves(w), w.bcg_piece + 2.0)
    w.bcg_end = fetch_(curves(w), w.bcg_piece)
    w.bcg_origin = fetch_(curves(w), w.bcg_piece + 1.0)
    w.bcg_c1 = fetch_(curves(w), w.bcg_piece + 3.0)
    w.bcg_in_segment = -w.bcg_origin
    # let.given_bcg
    w.given_bcg_in_segment = le_(lit(1980.0), w.at)
    # interventions.molecular_tests
    w.molecular_tests_strength = w.molecular_tests_is_on * le_(lit(2025.0), w.now)
    w.detection_under_molecular_tests = where_(
        w.molecular_tests_strength, w.detection_under_molecular_tests_fixed, lit(1.0)
    )
    # flows.detection: Dc -> T
    w.detection_rate_in_segment = w.detection_rate * w.detection_under_molecular_tests
    # interventions.patient_support
    w.patient_support_strength = w.patient_support_is_on * le_(lit(2025.0), w.now)
    w.treatment_fatality_under_patient_support = where_(
        w.patient_support_strength, w.treatment_fatality_under_patient_support_2, w.treatment_fatality
    )
    # flows.treatment_end: T -> Dc, R
    w.treatment_end_rate = (1.0 - w.treatment_fatality_under_patient_support) / w.treatment_years
    # interventions.patient_support
    w.treatment_failure_under_patient_support = where_(
        w.patient_support_strength, w.treatment_failure_under_patient_support_, w.treatment_failure
    )
    # flows.treatment_end: T -> Dc, R
    w.treatment_end_to_R = 1.0 - w.treatment_failure_under_patient_support
    # flows.death_on_treatment: T -> outside
    w.death_on_treatment_rate = w.treatment_fatality_under_patient_support / w.treatment_years
    # interventions.case_finding
    w.case_finding_strength = w.case_finding_is_on * le_(lit(2025.0), w.now)
    # interventions.case_finding.flows.screen: S, B, Lf, Ls, C, Ds, Dc, T, R -> S, B, Lf, Ls, C, Ds, Dc, T, R
    w.screen_rate_in_segment = where_(w.case_finding_strength, w.case_finding_strength * w.screened, lit(0.0))
    for i_age in range(16):
        w.screen_rate[i_age] = where_(
            w.in_age_15_20_25_30_35_40_45_50_55_60_65_[i_age], w.screen_rate_in_segment, lit(0.0)
        )
    # interventions.case_finding.flows.finding: Ds, Dc -> T
    w.finding_rate_in_segment = where_(
        w.case_finding_strength, w.case_finding_strength * w.screened * w.screening_sensitivity, lit(0.0)
    )
    for i_age in range(16):
        w.finding_rate[i_age] = where_(
            w.in_age_15_20_25_30_35_40_45_50_55_60_65_[i_age], w.finding_rate_in_segment, lit(0.0)
        )
    # interventions.preventive_treatment
    w.preventive_treatment_strength = w.preventive_treatment_is_on * le_(lit(2025.0), w.now)
    # interventions.preventive_treatment.flows.tracing: Dc -> Dc
    w.tracing_rate_in_segment = w.preventive_treatment_strength * w.traced
    # interventions.vaccine
    w.vaccine_strength = w.vaccine_is_on * le_(lit(2030.0), w.now)
    # interventions.vaccine.flows.dose: S, B, Lf, Ls, C, R -> S, B, Lf, Ls, C, R
    w.dose_rate_in_segment = where_(w.vaccine_strength, w.vaccine_strength * w.vaccinated, lit(0.0))
    for i_vaccination in range(2):
        w.dose_rate_in_segment_2[i_vaccination] = where_(
            w.in_vaccination_unprotected[i_vaccination], w.dose_rate_in_segment, lit(0.0)
        )
        for i_age in range(16):
            w.dose_rate[i_vaccination][i_age] = where_(
                w.in_age_15_20_25_30_35_40_45_50_55_60_65_[i_age], w.dose_rate_in_segment_2[i_vaccination],
                lit(0.0)
            )
    # demography
    w.rescalings = floor_(w.now / lit(0.25)) - 7800.0
    # parameters.treatment_fatality
    w.treatment_fatality_check = 1.0 - w.treatment_fatality_under_patient_support
    # economics.discount
    w.discount_in_segment = le_(lit(2025.0), w.now)
    # interventions.molecular_tests
    w.spent_testing_under_molecular_tests = where_(
        w.molecular_tests_strength, w.spent_testing_under_molecular_tests_fixe, w.spent_testing
    )
    # interventions.patient_support
    w.spent_supporting_under_patient_support = where_(
        w.patient_support_strength, w.spent_supporting_under_patient_support_f, w.spent_supporting
    )
    # demography
    w.demography_breakpoint = 0.25 * (floor_(w.now / lit(0.25)) + 1.0)
    for i_vaccination in range(2):
        for i_age in range(16):
            # compartments.S
            w.leaving_S_in_segment[i_vaccination][i_age] = (
                w.dose_rate[i_vaccination][i_age] + w.leaving_S_fixed[i_vaccination][i_age]
                + w.screen_rate[i_age]
            )
            # compartments.Lf
            w.leaving_Lf_in_segment[i_vaccination][i_age] = (
                w.dose_rate[i_vaccination][i_age] + w.leaving_Lf_fixed_2[i_vaccination][i_age]
                + w.screen_rate[i_age]
            )
            # compartments.Ls
            w.leaving_Ls_in_segment[i_vaccination][i_age] = (
                w.dose_rate[i_vaccination][i_age] + w.leaving_Ls_fixed_2[i_vaccination][i_age]
                + w.screen_rate[i_age]
            )
    for i_age in range(16):
        # compartments.Ds
        w.leaving_Ds_in_segment[i_age] = w.finding_rate[i_age] + w.screen_rate[i_age]
    for i_vaccination in range(2):
        for i_age in range(16):
            w.leaving_Ds_in_segment_2[i_vaccination][i_age] = (
                w.leaving_Ds_fixed_3[i_vaccination][i_age] + w.leaving_Ds_in_segment[i_age]
            )
            # compartments.Dc
            w.leaving_Dc_in_segment[i_vaccination][i_age] = (
                w.leaving_Dc_fixed_3[i_vaccination][i_age] + w.leaving_Ds_in_segment[i_age]
            )
    # flows.treatment_end: T -> Dc, R
    w.treatment_end_into_Dc_in_segment = w.treatment_end_rate * w.treatment_failure_under_patient_support
    # compartments.T
    w.leaving_T_in_segment = w.death_on_treatment_rate + w.treatment_end_rate
    for i_age in range(16):
        w.leaving_T_in_segment_2[i_age] = w.leaving_T_in_segment + w.screen_rate[i_age]
    for i_vaccination in range(2):
        for i_age in range(16):
            w.leaving_T_in_segment_3[i_vaccination][i_age] = (
                w.leaving_S_fixed[i_vaccination][i_age] + w.leaving_T_in_segment_2[i_age]
            )
            # compartments.R
            w.leaving_R_in_segment[i_vaccination][i_age] = (
                w.dose_rate[i_vaccination][i_age] + w.leaving_R_fixed_2[i_vaccination][i_age]
                + w.screen_rate[i_age]
            )
    # flows.treatment_end: T -> Dc, R
    w.treatment_end_into_R_in_segment = w.treatment_end_rate * w.treatment_end_to_R

cdef void at_time(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    cdef Py_ssize_t i_vaccination, i_age
    for i_age in range(16):
        # series.un_people
        w.un_people[i_age] = (
            w.un_people_c0[i_age]
            + max_(min_(w.t, w.un_people_end[i_age]) + w.un_people_in_segment[i_age], lit(0.0))
            * w.un_people_c1[i_age]
        )
    # flows.birth: outside -> B, S
    local.birth_sum = lit(0.0)
    for i_age in range(16):
        local.birth_sum += w.un_people[i_age]
    for i_age in range(16):
        # series.un_deaths
        local.un_deaths[i_age] = (
            w.un_deaths_c0[i_age]
            + w.un_deaths_c1[i_age]
            * max_(w.un_deaths_in_segment[i_age] + min_(w.t, w.un_deaths_end[i_age]), lit(0.0))
        )
    # flows.birth: outside -> B, S
    w.birth_count_at_time = (local.un_deaths[0] + 0.2 * w.un_people[0]) / local.birth_sum
    # series.bcg
    local.bcg = w.bcg_c0 + w.bcg_c1 * max_(w.bcg_in_segment + min_(w.t, w.bcg_end), lit(0.0))
    # let.given_bcg
    w.given_bcg = local.bcg * w.given_bcg_in_segment
    # flows.birth: outside -> B, S
    w.birth_to_S = 1.0 - w.given_bcg
    for i_age in range(16):
        # flows.death: S, B, Lf, Ls, C, Ds, Dc, T, R -> outside
        w.death_rate[i_age] = local.un_deaths[i_age] / w.un_people[i_age]
    # transmission.lambda
    w.lambda_at_time = w.beta * exp_(-w.decline * (min_(w.t, lit(2020.0)) - 1950.0))
    # flows.detection: Dc -> T
    w.detection_rate_2 = w.detection_rate_in_segment / (1.0 + exp_(-0.2 * (w.t + w.detection_rate_fixed)))
    # demography
    local.demography_check_at_time = 0.001 * local.birth_sum
    for i_age in range(16):
        w.demography_check_at_time_2[i_age] = (
            w.demography_is_due * lt_(local.demography_check_at_time, w.un_people[i_age])
        )
    for i_vaccination in range(2):
        for i_age in range(16):
            # compartments.S
            w.leaving_S_at_time[i_vaccination][i_age] = (
                w.death_rate[i_age] + w.leaving_S_in_segment[i_vaccination][i_age]
            )
            # compartments.Lf
            w.leaving_Lf_at_time[i_vaccination][i_age] = (
                w.death_rate[i_age] + w.leaving_Lf_in_segment[i_vaccination][i_age]
            )
            # compartments.Ls
            w.leaving_Ls_at_time[i_vaccination][i_age] = (
                w.death_rate[i_age] + w.leaving_Ls_in_segment[i_vaccination][i_age]
            )
            # compartments.Ds
            w.leaving_Ds_at_time[i_vaccination][i_age] = (
                w.death_rate[i_age] + w.leaving_Ds_in_segment_2[i_vaccination][i_age]
            )
    for i_age in range(16):
        # compartments.Dc
        local.leaving_Dc_at_time[i_age] = w.death_rate[i_age] + w.detection_rate_2
    for i_vaccination in range(2):
        for i_age in range(16):
            w.leaving_Dc_at_time_2[i_vaccination][i_age] = (
                local.leaving_Dc_at_time[i_age] + w.leaving_Dc_in_segment[i_vaccination][i_age]
            )
            # compartments.T
            w.leaving_T_at_time[i_vaccination][i_age] = (
                w.death_rate[i_age] + w.leaving_T_in_segment_3[i_vaccination][i_age]
            )
            # compartments.R
            w.leaving_R_at_time[i_vaccination][i_age] = (
                w.death_rate[i_age] + w.leaving_R_in_segment[i_vaccination][i_age]
            )
    if wanted & 0x3f8:
        # economics.discount
        w.discount = where_(w.discount_in_segment, exp_(-w.discount_fixed * (w.t - 2025.0)), lit(0.0))

cdef void initial(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    cdef Py_ssize_t i_vaccination, i_age
    for i_age in range(16):
        # series.un_people
        w.un_people[i_age] = (
            w.un_people_c0[i_age]
            + max_(min_(w.t, w.un_people_end[i_age]) + w.un_people_in_segment[i_age], lit(0.0))
            * w.un_people_c1[i_age]
        )
        # compartments.S
        local.initial_S_at_time[i_age] = 0.6 * w.un_people[i_age]
    for i_vaccination in range(2):
        for i_age in range(16):
            w.initial_S[i_vaccination][i_age] = where_(
                w.in_vaccination_unprotected[i_vaccination], local.initial_S_at_time[i_age], lit(0.0)
            )
    for i_age in range(16):
        # compartments.Ls
        local.initial_Ls_at_time[i_age] = 0.395 * w.un_people[i_age]
    for i_vaccination in range(2):
        for i_age in range(16):
            w.initial_Ls[i_vaccination][i_age] = where_(
                w.in_vaccination_unprotected[i_vaccination], local.initial_Ls_at_time[i_age], lit(0.0)
            )
    for i_age in range(16):
        # compartments.Dc
        local.initial_Dc_at_time[i_age] = 0.005 * w.un_people[i_age]
    for i_vaccination in range(2):
        for i_age in range(16):
            w.initial_Dc[i_vaccination][i_age] = where_(
                w.in_vaccination_unprotected[i_vaccination], local.initial_Dc_at_time[i_age], lit(0.0)
            )
    y.incidence_period = lit(0.0)
    y.mortality_period = lit(0.0)
    y.notifications_period = lit(0.0)
    y.treatment_cost = lit(0.0)
    y.screening_cost = lit(0.0)
    y.testing_cost = lit(0.0)
    y.prevention_cost = lit(0.0)
    y.support_cost = lit(0.0)
    y.vaccine_cost = lit(0.0)
    y.dalys = lit(0.0)
    for i_vaccination in range(2):
        for i_age in range(16):
            y.S[i_vaccination][i_age] = w.initial_S[i_vaccination][i_age]
            y.B[i_vaccination][i_age] = lit(0.0)
            y.Lf[i_vaccination][i_age] = lit(0.0)
            y.Ls[i_vaccination][i_age] = w.initial_Ls[i_vaccination][i_age]
            y.C[i_vaccination][i_age] = lit(0.0)
            y.Ds[i_vaccination][i_age] = lit(0.0)
            y.Dc[i_vaccination][i_age] = w.initial_Dc[i_vaccination][i_age]
            y.T[i_vaccination][i_age] = lit(0.0)
            y.R[i_vaccination][i_age] = lit(0.0)

cdef void rhs(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    cdef Py_ssize_t i_vaccination, i_age, i_other_age
    for i_age in range(16):
        # transmission.lambda
        local.everyone[i_age] = lit(0.0)
    for i_age in range(16):
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            local.everyone[i_age] += (
                y.S[i_vaccination][i_age] + y.B[i_vaccination][i_age] + y.Lf[i_vaccination][i_age]
                + y.Ls[i_vaccination][i_age] + y.C[i_vaccination][i_age] + y.Ds[i_vaccination][i_age]
                + y.Dc[i_vaccination][i_age] + y.T[i_vaccination][i_age] + y.R[i_vaccination][i_age]
            )
    for i_vaccination in range(2):
        if not lane(w.occupied_vaccination[i_vaccination], 0):
            continue
        for i_age in range(16):
            # compartments
            w.all[i_vaccination][i_age] = (
                y.B[i_vaccination][i_age] + y.C[i_vaccination][i_age] + y.Dc[i_vaccination][i_age]
                + y.Ds[i_vaccination][i_age] + y.Lf[i_vaccination][i_age] + y.Ls[i_vaccination][i_age]
                + y.R[i_vaccination][i_age] + y.S[i_vaccination][i_age] + y.T[i_vaccination][i_age]
            )
    # flows.birth: outside -> B, S
    w.birth_sum_2 = lit(0.0)
    for i_vaccination in range(2):
        if not lane(w.occupied_vaccination[i_vaccination], 0):
            continue
        for i_age in range(16):
            w.birth_sum_2 += w.all[i_vaccination][i_age]
    w.birth_count = w.birth_count_at_time * w.birth_sum_2
    w.birth_into_B = w.birth_count * w.given_bcg
    w.birth_into_S = w.birth_count * w.birth_to_S
    for i_age in range(16):
        # transmission.lambda
        local.lambda_sources[i_age] = lit(0.0)
    for i_age in range(16):
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            local.lambda_sources[i_age] += (
                y.Dc[i_vaccination][i_age] * w.infectious[i_age]
                + y.Ds[i_vaccination][i_age] * w.lambda_sources_fixed[i_age]
            )
    for i_age in range(16):
        local.lambda_prevalence[i_age] = ratio_(local.lambda_sources[i_age], local.everyone[i_age])
        local.lambda_over_age[i_age] = lit(0.0)
    for i_age in range(16):
        for i_other_age in range(16):
            local.lambda_over_age[i_age] += (
                local.lambda_prevalence[i_other_age] * w.mixing[i_age][i_other_age]
            )
    for i_age in range(16):
        w.lambda_[i_age] = w.lambda_at_time * local.lambda_over_age[i_age]
        # flows.infection_despite_bcg: B -> Lf
        w.infection_despite_bcg_rate[i_age] = w.bcg_susceptibility[i_age] * w.lambda_[i_age]
        # flows.infection_after_clearance: C -> Lf
        w.infection_after_clearance_rate[i_age] = w.infection_after_clearance_rate_fixed * w.lambda_[i_age]
        # flows.reinfection: Ls, R -> Lf
        w.reinfection_rate[i_age] = w.lambda_[i_age] * w.reinfection_rate_fixed
    for i_vaccination in range(2):
        if not lane(w.occupied_vaccination[i_vaccination], 0):
            continue
        for i_age in range(16):
            # interventions.case_finding.flows.finding: Ds, Dc -> T
            w.finding_from_Dc[i_vaccination][i_age] = y.Dc[i_vaccination][i_age] * w.finding_rate[i_age]
            w.finding_from_Ds[i_vaccination][i_age] = y.Ds[i_vaccination][i_age] * w.finding_rate[i_age]
            w.finding[i_vaccination][i_age] = (
                w.finding_from_Dc[i_vaccination][i_age] + w.finding_from_Ds[i_vaccination][i_age]
            )
    # let.started
    local.started_sum_2 = lit(0.0)
    for i_vaccination in range(2):
        if not lane(w.occupied_vaccination[i_vaccination], 0):
            continue
        for i_age in range(16):
            local.started_sum_2 += w.finding[i_vaccination][i_age]
    for i_vaccination in range(2):
        if not lane(w.occupied_vaccination[i_vaccination], 0):
            continue
        for i_age in range(16):
            # flows.detection: Dc -> T
            w.detection_from_Dc[i_vaccination][i_age] = y.Dc[i_vaccination][i_age] * w.detection_rate_2
    # let.started
    local.started_sum = lit(0.0)
    for i_vaccination in range(2):
        if not lane(w.occupied_vaccination[i_vaccination], 0):
            continue
        for i_age in range(16):
            local.started_sum += w.detection_from_Dc[i_vaccination][i_age]
    local.started = local.started_sum_2 + local.started_sum
    # interventions.preventive_treatment.flows.tracing: Dc -> Dc
    w.tracing_sum = lit(0.0)
    for i_vaccination in range(2):
        if not lane(w.occupied_vaccination[i_vaccination], 0):
            continue
        for i_age in range(16):
            w.tracing_sum += y.Dc[i_vaccination][i_age]
    w.tracing_rate = where_(
        w.preventive_treatment_strength,
        local.started * w.tracing_rate_in_segment / max_(w.tracing_sum, lit(1e-09)), lit(0.0)
    )
    # interventions.preventive_treatment.flows.prevention: Lf -> C
    local.prevention_sum_2 = lit(0.0)
    for i_vaccination in range(2):
        if not lane(w.occupied_vaccination[i_vaccination], 0):
            continue
        for i_age in range(16):
            local.prevention_sum_2 += y.Lf[i_vaccination][i_age]
    for i_vaccination in range(2):
        if not lane(w.occupied_vaccination[i_vaccination], 0):
            continue
        for i_age in range(16):
            # interventions.preventive_treatment.flows.tracing: Dc -> Dc
            w.tracing_from_Dc[i_vaccination][i_age] = y.Dc[i_vaccination][i_age] * w.tracing_rate
    # interventions.preventive_treatment.flows.prevention: Lf -> C
    local.prevention_sum = lit(0.0)
    for i_vaccination in range(2):
        if not lane(w.occupied_vaccination[i_vaccination], 0):
            continue
        for i_age in range(16):
            local.prevention_sum += w.tracing_from_Dc[i_vaccination][i_age]
    w.prevention_rate = where_(
        w.preventive_treatment_strength,
        w.preventive_treatment_strength
        * min_(
            w.infections_cleared * local.prevention_sum / max_(local.prevention_sum_2, lit(1e-09)), lit(4.0)
        ),
        lit(0.0)
    )
    for i_vaccination in range(2):
        if not lane(w.occupied_vaccination[i_vaccination], 0):
            continue
        for i_age in range(16):
            dy.S[i_vaccination][i_age] = (
                y.S[i_vaccination][i_age] * w.screen_rate[i_age]  # screen
                # death, infection, waning, screen, dose, ageing
                - y.S[i_vaccination][i_age] * (w.lambda_[i_age] + w.leaving_S_at_time[i_vaccination][i_age])
            )
            dy.B[i_vaccination][i_age] = (
                y.B[i_vaccination][i_age] * w.screen_rate[i_age]  # screen
                - y.B[i_vaccination][i_age]  # death, infection_despite_bcg, waning, screen, dose, ageing
                * (w.infection_despite_bcg_rate[i_age] + w.leaving_S_at_time[i_vaccination][i_age])
            )
            dy.Lf[i_vaccination][i_age] = (
                y.S[i_vaccination][i_age] * w.lambda_[i_age]  # infection
                + y.B[i_vaccination][i_age] * w.infection_despite_bcg_rate[i_age]  # infection_despite_bcg
                # infection_after_clearance
                + y.C[i_vaccination][i_age] * w.infection_after_clearance_rate[i_age]
                + y.Ls[i_vaccination][i_age] * w.reinfection_rate[i_age]  # reinfection
                + y.R[i_vaccination][i_age] * w.reinfection_rate[i_age]  # reinfection
                + y.Lf[i_vaccination][i_age] * w.screen_rate[i_age]  # screen
                # death, containment, fast, waning, screen, prevention, dose, ageing
                - y.Lf[i_vaccination][i_age]
                * (w.leaving_Lf_at_time[i_vaccination][i_age] + w.prevention_rate)
            )
            dy.Ls[i_vaccination][i_age] = (
                y.Lf[i_vaccination][i_age] * w.containment_rate  # containment
                + y.Ls[i_vaccination][i_age] * w.screen_rate[i_age]  # screen
                # death, reinfection, clearance, slow, waning, screen, dose, ageing
                - y.Ls[i_vaccination][i_age]
                * (w.leaving_Ls_at_time[i_vaccination][i_age] + w.reinfection_rate[i_age])
            )
            dy.C[i_vaccination][i_age] = (
                y.Ls[i_vaccination][i_age] * w.clearance_rate  # clearance
                + y.C[i_vaccination][i_age] * w.screen_rate[i_age]  # screen
                + y.Lf[i_vaccination][i_age] * w.prevention_rate  # prevention
                - y.C[i_vaccination][i_age]  # death, infection_after_clearance, waning, screen, dose, ageing
                * (w.infection_after_clearance_rate[i_age] + w.leaving_S_at_time[i_vaccination][i_age])
            )
            dy.Ds[i_vaccination][i_age] = (
                y.Lf[i_vaccination][i_age] * w.fast_rate_2[i_vaccination]  # fast
                + y.Ls[i_vaccination][i_age] * w.slow_rate_2[i_vaccination]  # slow
                + y.R[i_vaccination][i_age] * w.relapse_rate_2[i_vaccination]  # relapse
                + y.Ds[i_vaccination][i_age] * w.screen_rate[i_age]  # screen
                # death, symptoms, natural_cure, waning, screen, finding, ageing
                - y.Ds[i_vaccination][i_age] * w.leaving_Ds_at_time[i_vaccination][i_age]
            )
            dy.Dc[i_vaccination][i_age] = (
                y.Ds[i_vaccination][i_age] * w.symptom_rate  # symptoms
                + y.T[i_vaccination][i_age] * w.treatment_end_into_Dc_in_segment  # treatment_end
                + y.Dc[i_vaccination][i_age] * w.screen_rate[i_age]  # screen
                + y.Dc[i_vaccination][i_age] * w.tracing_rate  # tracing
                # death, natural_cure, detection, death_untreated, waning, screen, finding, tracing, ageing
                - y.Dc[i_vaccination][i_age] * (w.leaving_Dc_at_time_2[i_vaccination][i_age] + w.tracing_rate)
            )
            dy.T[i_vaccination][i_age] = (
                y.Dc[i_vaccination][i_age] * w.detection_rate_2  # detection
                + y.T[i_vaccination][i_age] * w.screen_rate[i_age]  # screen
                + y.Ds[i_vaccination][i_age] * w.finding_rate[i_age]  # finding
                + y.Dc[i_vaccination][i_age] * w.finding_rate[i_age]  # finding
                # death, treatment_end, death_on_treatment, waning, screen, ageing
                - y.T[i_vaccination][i_age] * w.leaving_T_at_time[i_vaccination][i_age]
            )
            dy.R[i_vaccination][i_age] = (
                y.Ds[i_vaccination][i_age] * w.natural_cure_rate  # natural_cure
                + y.Dc[i_vaccination][i_age] * w.natural_cure_rate  # natural_cure
                + y.T[i_vaccination][i_age] * w.treatment_end_into_R_in_segment  # treatment_end
                + y.R[i_vaccination][i_age] * w.screen_rate[i_age]  # screen
                - y.R[i_vaccination][i_age]  # death, reinfection, relapse, waning, screen, dose, ageing
                * (w.leaving_R_at_time[i_vaccination][i_age] + w.reinfection_rate[i_age])
            )
    if lane(w.occupied_vaccination[0], 0):
        dy.S[0][0] += (
            w.birth_into_S  # birth
        )
    if lane(w.occupied_vaccination[0], 0):
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                dy.S[0][i_age] += (
                    y.S[i_vaccination][i_age] * w.waning_rate_2[i_vaccination]  # waning
                )
    if lane(w.occupied_vaccination[1], 0):
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                dy.S[1][i_age] += (
                    y.S[i_vaccination][i_age] * w.dose_rate[i_vaccination][i_age]  # dose
                )
    for i_vaccination in range(2):
        if not lane(w.occupied_vaccination[i_vaccination], 0):
            continue
        for i_age in range(15):
            dy.S[i_vaccination][i_age + 1] += (
                y.S[i_vaccination][i_age] * w.ageing[i_age]  # ageing
            )
    if lane(w.occupied_vaccination[0], 0):
        dy.B[0][0] += (
            w.birth_into_B  # birth
        )
    if lane(w.occupied_vaccination[0], 0):
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                dy.B[0][i_age] += (
                    y.B[i_vaccination][i_age] * w.waning_rate_2[i_vaccination]  # waning
                )
    if lane(w.occupied_vaccination[1], 0):
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                dy.B[1][i_age] += (
                    y.B[i_vaccination][i_age] * w.dose_rate[i_vaccination][i_age]  # dose
                )
    for i_vaccination in range(2):
        if not lane(w.occupied_vaccination[i_vaccination], 0):
            continue
        for i_age in range(15):
            dy.B[i_vaccination][i_age + 1] += (
                y.B[i_vaccination][i_age] * w.ageing[i_age]  # ageing
            )
    if lane(w.occupied_vaccination[0], 0):
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                dy.Lf[0][i_age] += (
                    y.Lf[i_vaccination][i_age] * w.waning_rate_2[i_vaccination]  # waning
                )
    if lane(w.occupied_vaccination[1], 0):
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                dy.Lf[1][i_age] += (
                    y.Lf[i_vaccination][i_age] * w.dose_rate[i_vaccination][i_age]  # dose
                )
    for i_vaccination in range(2):
        if not lane(w.occupied_vaccination[i_vaccination], 0):
            continue
        for i_age in range(15):
            dy.Lf[i_vaccination][i_age + 1] += (
                y.Lf[i_vaccination][i_age] * w.ageing[i_age]  # ageing
            )
    if lane(w.occupied_vaccination[0], 0):
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                dy.Ls[0][i_age] += (
                    y.Ls[i_vaccination][i_age] * w.waning_rate_2[i_vaccination]  # waning
                )
    if lane(w.occupied_vaccination[1], 0):
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                dy.Ls[1][i_age] += (
                    y.Ls[i_vaccination][i_age] * w.dose_rate[i_vaccination][i_age]  # dose
                )
    for i_vaccination in range(2):
        if not lane(w.occupied_vaccination[i_vaccination], 0):
            continue
        for i_age in range(15):
            dy.Ls[i_vaccination][i_age + 1] += (
                y.Ls[i_vaccination][i_age] * w.ageing[i_age]  # ageing
            )
    if lane(w.occupied_vaccination[0], 0):
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                dy.C[0][i_age] += (
                    y.C[i_vaccination][i_age] * w.waning_rate_2[i_vaccination]  # waning
                )
    if lane(w.occupied_vaccination[1], 0):
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                dy.C[1][i_age] += (
                    y.C[i_vaccination][i_age] * w.dose_rate[i_vaccination][i_age]  # dose
                )
    for i_vaccination in range(2):
        if not lane(w.occupied_vaccination[i_vaccination], 0):
            continue
        for i_age in range(15):
            dy.C[i_vaccination][i_age + 1] += (
                y.C[i_vaccination][i_age] * w.ageing[i_age]  # ageing
            )
    if lane(w.occupied_vaccination[0], 0):
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                dy.Ds[0][i_age] += (
                    y.Ds[i_vaccination][i_age] * w.waning_rate_2[i_vaccination]  # waning
                )
    for i_vaccination in range(2):
        if not lane(w.occupied_vaccination[i_vaccination], 0):
            continue
        for i_age in range(15):
            dy.Ds[i_vaccination][i_age + 1] += (
                y.Ds[i_vaccination][i_age] * w.ageing[i_age]  # ageing
            )
    if lane(w.occupied_vaccination[0], 0):
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                dy.Dc[0][i_age] += (
                    y.Dc[i_vaccination][i_age] * w.waning_rate_2[i_vaccination]  # waning
                )
    for i_vaccination in range(2):
        if not lane(w.occupied_vaccination[i_vaccination], 0):
            continue
        for i_age in range(15):
            dy.Dc[i_vaccination][i_age + 1] += (
                y.Dc[i_vaccination][i_age] * w.ageing[i_age]  # ageing
            )
    if lane(w.occupied_vaccination[0], 0):
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                dy.T[0][i_age] += (
                    y.T[i_vaccination][i_age] * w.waning_rate_2[i_vaccination]  # waning
                )
    for i_vaccination in range(2):
        if not lane(w.occupied_vaccination[i_vaccination], 0):
            continue
        for i_age in range(15):
            dy.T[i_vaccination][i_age + 1] += (
                y.T[i_vaccination][i_age] * w.ageing[i_age]  # ageing
            )
    if lane(w.occupied_vaccination[0], 0):
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                dy.R[0][i_age] += (
                    y.R[i_vaccination][i_age] * w.waning_rate_2[i_vaccination]  # waning
                )
    if lane(w.occupied_vaccination[1], 0):
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                dy.R[1][i_age] += (
                    y.R[i_vaccination][i_age] * w.dose_rate[i_vaccination][i_age]  # dose
                )
    for i_vaccination in range(2):
        if not lane(w.occupied_vaccination[i_vaccination], 0):
            continue
        for i_age in range(15):
            dy.R[i_vaccination][i_age + 1] += (
                y.R[i_vaccination][i_age] * w.ageing[i_age]  # ageing
            )
    if not wanted:
        for i_age in range(16):
            # demography
            w.demography_follow[i_age] = where_(
                lt_(w.demography_follow_in_baseline[i_age], lit(0.0)),
                where_(
                    eq_(local.everyone[i_age], lit(0.0)), lit(1.0),
                    ratio_(w.un_people[i_age], local.everyone[i_age])
                ),
                w.demography_follow_in_baseline[i_age]
            )
            w.rescaled_away[i_age] = where_(w.demography_is_due, 1.0 - w.demography_follow[i_age], lit(0.0))
        # flows.birth: outside -> B, S
        w.birth_entering = w.birth_count
        for i_age in range(16):
            # demography
            w.demography_check[i_age] = (
                -w.demography_check_at_time_2[i_age] * eq_(local.everyone[i_age], lit(0.0))
                * lt_(w.demography_follow_in_baseline[i_age], lit(0.0))
            )

cdef void flows(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t i_vaccination, i_age
    if wanted & 0x1:
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                # flows.fast: Lf -> Ds
                w.fast_from_Lf[i_vaccination][i_age] = (
                    y.Lf[i_vaccination][i_age] * w.fast_rate_2[i_vaccination]
                )
                # flows.relapse: R -> Ds
                w.relapse_from_R[i_vaccination][i_age] = (
                    y.R[i_vaccination][i_age] * w.relapse_rate_2[i_vaccination]
                )
                # flows.slow: Ls -> Ds
                w.slow_from_Ls[i_vaccination][i_age] = (
                    y.Ls[i_vaccination][i_age] * w.slow_rate_2[i_vaccination]
                )
    if wanted & 0x202:
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                # flows.death_on_treatment: T -> outside
                w.death_on_treatment_from_T[i_vaccination][i_age] = (
                    y.T[i_vaccination][i_age] * w.death_on_treatment_rate
                )
                # flows.death_untreated: Dc -> outside
                w.death_untreated_from_Dc[i_vaccination][i_age] = y.Dc[i_vaccination][i_age] * w.tb_death_rate
    if wanted & 0x10:
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                # interventions.case_finding.flows.screen: S, B, Lf, Ls, C, Ds, Dc, T, R -> S, B, Lf, Ls, C,
                # Ds, Dc, T, R
                w.screen_from_B[i_vaccination][i_age] = y.B[i_vaccination][i_age] * w.screen_rate[i_age]
                w.screen_from_C[i_vaccination][i_age] = y.C[i_vaccination][i_age] * w.screen_rate[i_age]
                w.screen_from_Dc[i_vaccination][i_age] = y.Dc[i_vaccination][i_age] * w.screen_rate[i_age]
                w.screen_from_Ds[i_vaccination][i_age] = y.Ds[i_vaccination][i_age] * w.screen_rate[i_age]
                w.screen_from_Lf[i_vaccination][i_age] = y.Lf[i_vaccination][i_age] * w.screen_rate[i_age]
                w.screen_from_Ls[i_vaccination][i_age] = y.Ls[i_vaccination][i_age] * w.screen_rate[i_age]
                w.screen_from_R[i_vaccination][i_age] = y.R[i_vaccination][i_age] * w.screen_rate[i_age]
                w.screen_from_S[i_vaccination][i_age] = y.S[i_vaccination][i_age] * w.screen_rate[i_age]
                w.screen_from_T[i_vaccination][i_age] = y.T[i_vaccination][i_age] * w.screen_rate[i_age]
    if wanted & 0x100:
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                # interventions.vaccine.flows.dose: S, B, Lf, Ls, C, R -> S, B, Lf, Ls, C, R
                w.dose_from_B[i_vaccination][i_age] = (
                    y.B[i_vaccination][i_age] * w.dose_rate[i_vaccination][i_age]
                )
                w.dose_from_C[i_vaccination][i_age] = (
                    y.C[i_vaccination][i_age] * w.dose_rate[i_vaccination][i_age]
                )
                w.dose_from_Lf[i_vaccination][i_age] = (
                    y.Lf[i_vaccination][i_age] * w.dose_rate[i_vaccination][i_age]
                )
                w.dose_from_Ls[i_vaccination][i_age] = (
                    y.Ls[i_vaccination][i_age] * w.dose_rate[i_vaccination][i_age]
                )
                w.dose_from_R[i_vaccination][i_age] = (
                    y.R[i_vaccination][i_age] * w.dose_rate[i_vaccination][i_age]
                )
                w.dose_from_S[i_vaccination][i_age] = (
                    y.S[i_vaccination][i_age] * w.dose_rate[i_vaccination][i_age]
                )

cdef void track(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    cdef Py_ssize_t i_vaccination, i_age
    if wanted & 0x1:
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                # let.onset
                w.onset[i_vaccination][i_age] = (
                    w.fast_from_Lf[i_vaccination][i_age] + w.relapse_from_R[i_vaccination][i_age]
                    + w.slow_from_Ls[i_vaccination][i_age]
                )
        # outputs.incidence
        local.incidence_sum = lit(0.0)
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                local.incidence_sum += w.onset[i_vaccination][i_age]
    if wanted & 0x202:
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                # let.tb_death
                w.tb_death[i_vaccination][i_age] = (
                    w.death_on_treatment_from_T[i_vaccination][i_age]
                    + w.death_untreated_from_Dc[i_vaccination][i_age]
                )
    if wanted & 0x2:
        # outputs.mortality
        local.mortality_sum = lit(0.0)
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                local.mortality_sum += w.tb_death[i_vaccination][i_age]
    if wanted & 0xcc:
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                # interventions.case_finding.flows.finding: Ds, Dc -> T
                w.finding[i_vaccination][i_age] = (
                    w.finding_from_Dc[i_vaccination][i_age] + w.finding_from_Ds[i_vaccination][i_age]
                )
        # let.started
        local.started_sum_2 = lit(0.0)
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                local.started_sum_2 += w.finding[i_vaccination][i_age]
    if wanted & 0xec:
        local.started_sum = lit(0.0)
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                local.started_sum += w.detection_from_Dc[i_vaccination][i_age]
    if wanted & 0xcc:
        local.started = local.started_sum_2 + local.started_sum
    if wanted & 0x8:
        # economics.costs.treatment_cost
        local.treatment_cost_integrand = w.cost_treatment * local.started
    if wanted & 0x10:
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                # interventions.case_finding.flows.screen: S, B, Lf, Ls, C, Ds, Dc, T, R -> S, B, Lf, Ls, C,
                # Ds, Dc, T, R
                w.screen[i_vaccination][i_age] = (
                    w.screen_from_B[i_vaccination][i_age] + w.screen_from_C[i_vaccination][i_age]
                    + w.screen_from_Dc[i_vaccination][i_age] + w.screen_from_Ds[i_vaccination][i_age]
                    + w.screen_from_Lf[i_vaccination][i_age] + w.screen_from_Ls[i_vaccination][i_age]
                    + w.screen_from_R[i_vaccination][i_age] + w.screen_from_S[i_vaccination][i_age]
                    + w.screen_from_T[i_vaccination][i_age]
                )
        # economics.costs.screening_cost
        local.screening_cost_sum = lit(0.0)
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                local.screening_cost_sum += w.screen[i_vaccination][i_age]
        local.screening_cost_integrand = w.screening_cost_integrand_fixed * local.screening_cost_sum
    if wanted & 0x20:
        # economics.costs.testing_cost
        local.testing_cost_integrand = w.spent_testing_under_molecular_tests * local.started_sum
    if wanted & 0x40:
        # interventions.preventive_treatment.flows.prevention: Lf -> C
        local.prevention_sum = lit(0.0)
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                local.prevention_sum += w.tracing_from_Dc[i_vaccination][i_age]
        # economics.costs.prevention_cost
        local.prevention_cost_integrand = w.prevention_cost_integrand_fixed * local.prevention_sum
    if wanted & 0x80:
        # economics.costs.support_cost
        local.support_cost_integrand = w.spent_supporting_under_patient_support * local.started
    if wanted & 0x100:
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                # interventions.vaccine.flows.dose: S, B, Lf, Ls, C, R -> S, B, Lf, Ls, C, R
                w.dose[i_vaccination][i_age] = (
                    w.dose_from_B[i_vaccination][i_age] + w.dose_from_C[i_vaccination][i_age]
                    + w.dose_from_Lf[i_vaccination][i_age] + w.dose_from_Ls[i_vaccination][i_age]
                    + w.dose_from_R[i_vaccination][i_age] + w.dose_from_S[i_vaccination][i_age]
                )
        # economics.costs.vaccine_cost
        local.vaccine_cost_sum = lit(0.0)
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                local.vaccine_cost_sum += w.dose[i_vaccination][i_age]
        local.vaccine_cost_integrand = w.vaccine_cost_integrand_fixed * local.vaccine_cost_sum
    if wanted & 0x200:
        # economics.effects.dalys
        local.dalys_sum = lit(0.0)
        for i_vaccination in range(2):
            if not lane(w.occupied_vaccination[i_vaccination], 0):
                continue
            for i_age in range(16):
                local.dalys_sum += w.tb_death[i_vaccination][i_age] * w.years_lost[i_age]
        local.dalys_integrand = local.dalys_sum + w.disability_weight * w.tracing_sum
    if wanted & 0x1:
        dy.incidence_period = local.incidence_sum
    if wanted & 0x2:
        dy.mortality_period = local.mortality_sum
    if wanted & 0x4:
        dy.notifications_period = local.started
    if wanted & 0x8:
        dy.treatment_cost = w.discount * local.treatment_cost_integrand
    if wanted & 0x10:
        dy.screening_cost = w.discount * local.screening_cost_integrand
    if wanted & 0x20:
        dy.testing_cost = w.discount * local.testing_cost_integrand
    if wanted & 0x40:
        dy.prevention_cost = w.discount * local.prevention_cost_integrand
    if wanted & 0x80:
        dy.support_cost = w.discount * local.support_cost_integrand
    if wanted & 0x100:
        dy.vaccine_cost = w.discount * local.vaccine_cost_integrand
    if wanted & 0x200:
        dy.dalys = w.discount * local.dalys_integrand

cdef void report(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    cdef Py_ssize_t i_vaccination, i_age
    if wanted & 0x400:
        for i_age in range(16):
            # outputs.population
            w.population_sum[i_age] = lit(0.0)
            for i_vaccination in range(2):
                w.population_sum[i_age] += w.all[i_vaccination][i_age]
    if wanted & 0x1000:
        # outputs.prevalence
        local.prevalence_sum = lit(0.0)
        for i_vaccination in range(2):
            for i_age in range(16):
                local.prevalence_sum += y.Dc[i_vaccination][i_age] + y.Ds[i_vaccination][i_age]
        w.prevalence = 100000.0 * local.prevalence_sum / w.birth_sum_2
    if wanted & 0x2000:
        # economics.costs
        w.total_cost = (
            y.prevention_cost + y.screening_cost + y.support_cost + y.testing_cost + y.treatment_cost
            + y.vaccine_cost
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
