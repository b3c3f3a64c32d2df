# Emitted by tbcompile from a spec. Do not edit.
# `real` is one double, or one for each SIMD lane. The engine calls:
#   setup, once a run;  segment, at each breakpoint in time;  at_time, when t changes;
#   rhs, flows and track, for the derivatives of people and of trackers;  report, for each row.
# `wanted` has a bit for each tracker or output that the run asks for.
include "lanes.pxi"

cdef struct State "State":
    real S "m_S"[1][2]
    real E "m_E"[1][2]
    real L "m_L"[1][2]
    real I "m_I"[1][2][3]
    real T "m_T"[1][2][3]
    real R "m_R"[1][2]
    real cases "m_cases"
    real hiv_share_cumulative "m_hiv_share_cumulative"

cdef struct Work "Work":
    real t
    real now
    real at
    real before
    real infection_factor "m_infection_factor"
    real infection_recent "m_infection_recent"[1][2]
    real infection_from_S "m_infection_from_S"[1][2]
    real reinfection_recent "m_reinfection_recent"[1][2]
    real reinfection_from_E "m_reinfection_from_E"[1][2]
    real reinfection_recent_2 "m_reinfection_recent_2"[1][2]
    real reinfection_from_L "m_reinfection_from_L"[1][2]
    real reinfection_recent_3 "m_reinfection_recent_3"[1][2]
    real reinfection_from_R "m_reinfection_from_R"[1][2]
    real progression_factor "m_progression_factor"
    real progression_mean "m_progression_mean"[1][2]
    real progression_rate "m_progression_rate"[1][2]
    real in_form_smear_positive "m_in_form_smear_positive"[3]
    real outside_lungs "m_outside_lungs"[2]
    real smear_share "m_smear_share"[2]
    real in_form_smear_negative "m_in_form_smear_negative"[3]
    real in_form_extrapulmonary "m_in_form_extrapulmonary"[3]
    real forms "m_forms"[2][3]
    real containment_recent "m_containment_recent"[1][2]
    real containment_from_E "m_containment_from_E"[1][2]
    real reactivation_mean "m_reactivation_mean"[1][2]
    real reactivation_rate "m_reactivation_rate"[1][2]
    real conversion_rate "m_conversion_rate"[2]
    real conversion_rate_2 "m_conversion_rate_2"[2][3]
    real in_form_smear_positive_smear_negative "m_in_form_smear_positive_smear_negative"[3]
    real self_cure_rate "m_self_cure_rate"[2]
    real self_cure_rate_2 "m_self_cure_rate_2"[2][3]
    real treatment_rate "m_treatment_rate"[2]
    real dropout_rate "m_dropout_rate"
    real dropout_rate_2 "m_dropout_rate_2"
    real completion_recent "m_completion_recent"[1][2][3]
    real completion_from_T "m_completion_from_T"[1][2][3]
    real in_hiv_negative "m_in_hiv_negative"[2]
    real hiv_rate "m_hiv_rate"
    real hiv_infection_rate "m_hiv_infection_rate"[2]
    real negative_mortality "m_negative_mortality"[2]
    real positive_mortality "m_positive_mortality"[2]
    real mortality "m_mortality"[2][3]
    real treated_mortality "m_treated_mortality"
    real death_on_treatment_rate "m_death_on_treatment_rate"[2][3]
    real old_age_recent "m_old_age_recent"[1][2]
    real old_age_from_S "m_old_age_from_S"[1][2]
    real old_age_recent_2 "m_old_age_recent_2"[1][2]
    real old_age_from_E "m_old_age_from_E"[1][2]
    real old_age_recent_3 "m_old_age_recent_3"[1][2]
    real old_age_from_L "m_old_age_from_L"[1][2]
    real old_age_recent_4 "m_old_age_recent_4"[1][2][3]
    real old_age_from_I "m_old_age_from_I"[1][2][3]
    real old_age_recent_5 "m_old_age_recent_5"[1][2][3]
    real old_age_from_T "m_old_age_from_T"[1][2][3]
    real old_age_recent_6 "m_old_age_recent_6"[1][2]
    real old_age_from_R "m_old_age_from_R"[1][2]
    real newcomer_recent "m_newcomer_recent"
    real newcomer_entering "m_newcomer_entering"
    real latent_at_15 "m_latent_at_15"
    real hiv_at_15 "m_hiv_at_15"
    real in_hiv_positive "m_in_hiv_positive"[2]
    real status_at_15 "m_status_at_15"[2]
    real newcomer_to_S "m_newcomer_to_S"[2]
    real newcomer_into_S "m_newcomer_into_S"[2]
    real recent_at_15 "m_recent_at_15"
    real newcomer_to_E "m_newcomer_to_E"[2]
    real newcomer_into_E "m_newcomer_into_E"[2]
    real newcomer_to_L "m_newcomer_to_L"[2]
    real newcomer_into_L "m_newcomer_into_L"[2]
    real ageing "m_ageing"[1]
    real variance "m_variance"
    real variance_ratio "m_variance_ratio"
    real strangers "m_strangers"
    real random_spread "m_random_spread"
    real chance "m_chance"
    real relative_infectiousness "m_relative_infectiousness"[3]
    real household_minutes "m_household_minutes"
    real close_minutes "m_close_minutes"
    real casual_risk "m_casual_risk"
    real casual_minutes "m_casual_minutes"
    real hiv_progression "m_hiv_progression"[2]
    real on_infection "m_on_infection"
    real early_rate_pieces "m_early_rate_pieces"
    real reactivation_rate_2 "m_reactivation_rate_2"
    real pool_size "m_pool_size"
    real talk_share "m_talk_share"
    real casual_repeated "m_casual_repeated"
    real reinfection_risk "m_reinfection_risk"[2]
    real progression_shares "m_progression_shares"[2]
    real progression_check "m_progression_check"[2]
    real newcomer_shares "m_newcomer_shares"
    real newcomer_shares_2 "m_newcomer_shares_2"
    real newcomer_shares_3 "m_newcomer_shares_3"
    real newcomer_check "m_newcomer_check"
    real newcomer_shown "m_newcomer_shown"
    real follow_up "m_follow_up"
    real top_20_percent_shown "m_top_20_percent_shown"
    real top_2_percent_shown "m_top_2_percent_shown"
    real settled "m_settled"
    real progression_from_E "m_progression_from_E"[1][2]
    real reactivation_from_L "m_reactivation_from_L"[1][2]
    real onset "m_onset"[1][2]
    real cases_sum "m_cases_sum"
    real cases_integrand "m_cases_integrand"
    real hiv_share_sum "m_hiv_share_sum"
    real hiv_share_cumulative_integrand "m_hiv_share_cumulative_integrand"
    real people "m_people"
    real first_cases "m_first_cases"
    real hiv_at_start "m_hiv_at_start"
    real status_at_start "m_status_at_start"[2]
    real initial_S "m_initial_S"[1][2]
    real initial_E "m_initial_E"[1][2]
    real initial_I "m_initial_I"[1][2][3]
    real initial_T "m_initial_T"[1][2][3]
    real prevalence_sum "m_prevalence_sum"
    real N_sum "m_N_sum"[1][2]
    real N "m_N"[1][2]
    real prevalence_sum_2 "m_prevalence_sum_2"
    real prevalence "m_prevalence"
    real hiv_prevalence_sum "m_hiv_prevalence_sum"
    real hiv_prevalence "m_hiv_prevalence"
    real years_measured "m_years_measured"
    real incidence "m_incidence"
    real hiv_share "m_hiv_share"
    real years_measured_breakpoint "m_years_measured_breakpoint"
    real forms_fixed "m_forms_fixed"[2]
    real forms_fixed_2 "m_forms_fixed_2"[2]
    real status_at_15_fixed "m_status_at_15_fixed"
    real newcomer_to_S_fixed "m_newcomer_to_S_fixed"
    real newcomer_to_L_fixed "m_newcomer_to_L_fixed"
    real cases_integrand_in_segment "m_cases_integrand_in_segment"
    real status_at_start_fixed "m_status_at_start_fixed"
    real initial_S_fixed "m_initial_S_fixed"
    real initial_S_fixed_2 "m_initial_S_fixed_2"[2]
    real initial_I_fixed "m_initial_I_fixed"[2]
    real initial_I_fixed_2 "m_initial_I_fixed_2"[2][3]
    real years_measured_fixed "m_years_measured_fixed"
    real incidence_fixed "m_incidence_fixed"
    real incidence_at_time "m_incidence_at_time"
    real traits_susceptibility_fixed "m_traits_susceptibility_fixed"
    real traits_sociability_fixed "m_traits_sociability_fixed"
    real home_infectiousness_fixed "m_home_infectiousness_fixed"
    real home_infectiousness_fixed_2 "m_home_infectiousness_fixed_2"[3]
    real daily_contact_infectiousness_fixed "m_daily_contact_infectiousness_fixed"
    real daily_contact_infectiousness_fixed_2 "m_daily_contact_infectiousness_fixed_2"[3]
    real casual_contact_infectiousness_fixed "m_casual_contact_infectiousness_fixed"
    real casual_contact_infectiousness_fixed_2 "m_casual_contact_infectiousness_fixed_2"[3]
    real progression_rate_fixed "m_progression_rate_fixed"
    real reactivation_rate_fixed "m_reactivation_rate_fixed"[2]
    real infection_rate_fixed "m_infection_rate_fixed"
    real infection_rate_fixed_2 "m_infection_rate_fixed_2"
    real infection_rate_fixed_3 "m_infection_rate_fixed_3"
    real infection_rate_fixed_4 "m_infection_rate_fixed_4"
    real reinfection_rate_fixed "m_reinfection_rate_fixed"[2]
    real reinfection_rate_fixed_2 "m_reinfection_rate_fixed_2"[2]
    real reinfection_rate_fixed_3 "m_reinfection_rate_fixed_3"[2]
    real reinfection_rate_fixed_4 "m_reinfection_rate_fixed_4"[2]
    real leaving_S_fixed "m_leaving_S_fixed"[1][2]
    real progression_into_I_part "m_progression_into_I_part"[1][2]
    real reactivation_into_I_part "m_reactivation_into_I_part"[1][2]
    real leaving_I_fixed "m_leaving_I_fixed"[2]
    real leaving_I_fixed_2 "m_leaving_I_fixed_2"[2][3]
    real leaving_I_fixed_3 "m_leaving_I_fixed_3"[1][2][3]
    real leaving_T_fixed "m_leaving_T_fixed"[2]
    real leaving_T_fixed_2 "m_leaving_T_fixed_2"[2][3]
    real leaving_T_fixed_3 "m_leaving_T_fixed_3"[1][2][3]

cdef struct Locals:
    real onset "m_onset"[1][2]
    real cases_sum "m_cases_sum"
    real cases_integrand "m_cases_integrand"
    real hiv_share_sum "m_hiv_share_sum"
    real hiv_share_cumulative_integrand "m_hiv_share_cumulative_integrand"
    real prevalence_sum "m_prevalence_sum"
    real N_sum "m_N_sum"[1][2]
    real N "m_N"[1][2]
    real prevalence_sum_2 "m_prevalence_sum_2"
    real hiv_prevalence_sum "m_hiv_prevalence_sum"
    real years_measured "m_years_measured"
    real incidence_at_time "m_incidence_at_time"
    real progression_into_I_part "m_progression_into_I_part"[1][2]
    real reactivation_into_I_part "m_reactivation_into_I_part"[1][2]

# These never overlap, which lets the C compiler keep values in registers.
cdef extern from *:
    ctypedef Work* WorkPointer "struct Work *__restrict"
    ctypedef State* StatePointer "struct State *__restrict"

cdef inline real* curves(Work* w) noexcept nogil:
    return <real*>(w + 1)

cdef void setup(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t i_age, i_hiv, i_form
    # flows.infection: S -> E
    w.infection_factor = lit(0.0)
    # flows.progression: E -> I
    w.progression_factor = lit(1.0)
    for i_hiv in range(2):
        # let.forms
        w.forms_fixed[i_hiv] = (1.0 - w.outside_lungs[i_hiv]) * w.smear_share[i_hiv]
        w.forms_fixed_2[i_hiv] = (1.0 - w.outside_lungs[i_hiv]) * (1.0 - w.smear_share[i_hiv])
        for i_form in range(3):
            w.forms[i_hiv][i_form] = (
                where_(w.in_form_smear_positive[i_form], w.forms_fixed[i_hiv], lit(0.0))
                + where_(w.in_form_smear_negative[i_form], w.forms_fixed_2[i_hiv], lit(0.0))
                + where_(w.in_form_extrapulmonary[i_form], w.outside_lungs[i_hiv], lit(0.0))
            )
        for i_form in range(3):
            # flows.conversion: I -> I
            w.conversion_rate_2[i_hiv][i_form] = where_(
                w.in_form_smear_negative[i_form], w.conversion_rate[i_hiv], lit(0.0)
            )
        for i_form in range(3):
            # flows.self_cure: I -> L
            w.self_cure_rate_2[i_hiv][i_form] = where_(
                w.in_form_smear_positive_smear_negative[i_form], w.self_cure_rate[i_hiv], lit(0.0)
            )
    # parameters.dropout_rate
    w.dropout_rate_2 = 12.0 * w.dropout_rate
    for i_hiv in range(2):
        # flows.hiv_infection: S, E, L, I, T, R -> S, E, L, I, T, R
        w.hiv_infection_rate[i_hiv] = where_(w.in_hiv_negative[i_hiv], w.hiv_rate, lit(0.0))
        for i_form in range(3):
            # let.mortality
            w.mortality[i_hiv][i_form] = where_(
                w.in_form_smear_negative[i_form], w.negative_mortality[i_hiv], w.positive_mortality[i_hiv]
            )
        for i_form in range(3):
            # flows.death_on_treatment: T -> outside
            w.death_on_treatment_rate[i_hiv][i_form] = w.treated_mortality * w.mortality[i_hiv][i_form]
    # let.status_at_15
    w.status_at_15_fixed = 1.0 - w.hiv_at_15
    for i_hiv in range(2):
        w.status_at_15[i_hiv] = (
            where_(w.in_hiv_negative[i_hiv], w.status_at_15_fixed, lit(0.0))
            + where_(w.in_hiv_positive[i_hiv], w.hiv_at_15, lit(0.0))
        )
    # flows.newcomer: outside -> S, E, L
    w.newcomer_to_S_fixed = 1.0 - w.latent_at_15
    for i_hiv in range(2):
        w.newcomer_to_S[i_hiv] = w.newcomer_to_S_fixed * w.status_at_15[i_hiv]
        w.newcomer_to_E[i_hiv] = w.recent_at_15 * w.status_at_15[i_hiv]
    w.newcomer_to_L_fixed = w.latent_at_15 - w.recent_at_15
    for i_hiv in range(2):
        w.newcomer_to_L[i_hiv] = w.newcomer_to_L_fixed * w.status_at_15[i_hiv]
        # flows.progression: E -> I
        w.progression_shares[i_hiv] = lit(0.0)
        for i_form in range(3):
            w.progression_shares[i_hiv] += w.forms[i_hiv][i_form]
        w.progression_check[i_hiv] = 1e-09 - abs_(w.progression_shares[i_hiv] - 1.0)
    # flows.newcomer: outside -> S, E, L
    w.newcomer_shares = lit(0.0)
    for i_hiv in range(2):
        w.newcomer_shares += w.newcomer_to_S[i_hiv]
    w.newcomer_shares_2 = lit(0.0)
    for i_hiv in range(2):
        w.newcomer_shares_2 += w.newcomer_to_E[i_hiv]
    w.newcomer_shares_3 = lit(0.0)
    for i_hiv in range(2):
        w.newcomer_shares_3 += w.newcomer_to_L[i_hiv]
    w.newcomer_check = 1e-09 - abs_(w.newcomer_shares + w.newcomer_shares_2 + w.newcomer_shares_3 - 1.0)
    w.newcomer_shown = w.newcomer_shares + w.newcomer_shares_2 + w.newcomer_shares_3
    # outputs.top_20_percent
    w.top_20_percent_shown = lit(0.2)
    # outputs.top_2_percent
    w.top_2_percent_shown = lit(0.02)
    # let.status_at_start
    w.status_at_start_fixed = 1.0 - w.hiv_at_start
    for i_hiv in range(2):
        w.status_at_start[i_hiv] = (
            where_(w.in_hiv_negative[i_hiv], w.status_at_start_fixed, lit(0.0))
            + where_(w.in_hiv_positive[i_hiv], w.hiv_at_start, lit(0.0))
        )
    # compartments.S
    w.initial_S_fixed = w.people - w.first_cases
    for i_hiv in range(2):
        w.initial_S_fixed_2[i_hiv] = w.initial_S_fixed * w.status_at_start[i_hiv]
    for i_age in range(1):
        for i_hiv in range(2):
            w.initial_S[i_age][i_hiv] = w.initial_S_fixed_2[i_hiv]
            # compartments.E
            w.initial_E[i_age][i_hiv] = lit(0.0)
    for i_hiv in range(2):
        # compartments.I
        w.initial_I_fixed[i_hiv] = w.first_cases * w.status_at_start[i_hiv]
        for i_form in range(3):
            w.initial_I_fixed_2[i_hiv][i_form] = where_(
                w.in_form_smear_positive[i_form], w.initial_I_fixed[i_hiv], lit(0.0)
            )
    for i_age in range(1):
        for i_hiv in range(2):
            for i_form in range(3):
                w.initial_I[i_age][i_hiv][i_form] = w.initial_I_fixed_2[i_hiv][i_form]
                # compartments.T
                w.initial_T[i_age][i_hiv][i_form] = lit(0.0)
    # let.years_measured
    w.years_measured_fixed = -w.settled
    # outputs.incidence
    w.incidence_fixed = lit(100000.0) / w.people
    # let.years_measured
    w.years_measured_breakpoint = ratio_(--1.0 * w.settled, lit(1.0))
    for i_age in range(1):
        for i_hiv in range(2):
            # compartments.S
            w.leaving_S_fixed[i_age][i_hiv] = w.ageing[i_age] + w.hiv_infection_rate[i_hiv]
    for i_hiv in range(2):
        # compartments.I
        w.leaving_I_fixed[i_hiv] = w.hiv_infection_rate[i_hiv] + w.treatment_rate[i_hiv]
        for i_form in range(3):
            w.leaving_I_fixed_2[i_hiv][i_form] = (
                w.conversion_rate_2[i_hiv][i_form] + w.leaving_I_fixed[i_hiv] + w.mortality[i_hiv][i_form]
                + w.self_cure_rate_2[i_hiv][i_form]
            )
    for i_age in range(1):
        for i_hiv in range(2):
            for i_form in range(3):
                w.leaving_I_fixed_3[i_age][i_hiv][i_form] = (
                    w.ageing[i_age] + w.leaving_I_fixed_2[i_hiv][i_form]
                )
    for i_hiv in range(2):
        # compartments.T
        w.leaving_T_fixed[i_hiv] = w.dropout_rate_2 + w.hiv_infection_rate[i_hiv]
        for i_form in range(3):
            w.leaving_T_fixed_2[i_hiv][i_form] = (
                w.death_on_treatment_rate[i_hiv][i_form] + w.leaving_T_fixed[i_hiv]
            )
    for i_age in range(1):
        for i_hiv in range(2):
            for i_form in range(3):
                w.leaving_T_fixed_3[i_age][i_hiv][i_form] = (
                    w.ageing[i_age] + w.leaving_T_fixed_2[i_hiv][i_form]
                )
    # agents.traits
    w.traits_susceptibility_fixed = w.variance_ratio * w.variance
    w.traits_sociability_fixed = w.random_spread * pow_(w.strangers, lit(2.0))
    # transmission.home
    w.home_infectiousness_fixed = w.chance * w.household_minutes
    for i_form in range(3):
        w.home_infectiousness_fixed_2[i_form] = (
            w.home_infectiousness_fixed * w.relative_infectiousness[i_form]
        )
    # transmission.daily_contact
    w.daily_contact_infectiousness_fixed = w.chance * w.close_minutes
    for i_form in range(3):
        w.daily_contact_infectiousness_fixed_2[i_form] = (
            w.daily_contact_infectiousness_fixed * w.relative_infectiousness[i_form]
        )
    # transmission.casual_contact
    w.casual_contact_infectiousness_fixed = w.casual_minutes * w.casual_risk * w.chance
    for i_form in range(3):
        w.casual_contact_infectiousness_fixed_2[i_form] = (
            w.casual_contact_infectiousness_fixed * w.relative_infectiousness[i_form]
        )
    # flows.progression: E -> I
    w.progression_rate_fixed = 1.0 - w.on_infection
    for i_hiv in range(2):
        # flows.reactivation: L -> I
        w.reactivation_rate_fixed[i_hiv] = w.hiv_progression[i_hiv] * w.reactivation_rate_2
    # flows.infection: S -> E
    w.infection_rate_fixed = 1.0 - w.on_infection
    w.infection_rate_fixed_2 = lit(365.25) / w.pool_size
    w.infection_rate_fixed_3 = 365.25 * w.talk_share
    w.infection_rate_fixed_4 = 365.25 * (1.0 - w.casual_repeated) * (1.0 - w.talk_share)
    for i_hiv in range(2):
        # flows.reinfection: E, L, R -> E
        w.reinfection_rate_fixed[i_hiv] = 365.25 * w.reinfection_risk[i_hiv]
        w.reinfection_rate_fixed_2[i_hiv] = w.infection_rate_fixed_2 * w.reinfection_risk[i_hiv]
        w.reinfection_rate_fixed_3[i_hiv] = w.infection_rate_fixed_3 * w.reinfection_risk[i_hiv]
        w.reinfection_rate_fixed_4[i_hiv] = w.infection_rate_fixed_4 * w.reinfection_risk[i_hiv]

cdef void segment(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    # economics.effects.cases
    w.cases_integrand_in_segment = le_(w.settled, w.at)

cdef void at_time(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    pass

cdef void initial(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t i_age, i_hiv, i_form
    y.cases = lit(0.0)
    y.hiv_share_cumulative = lit(0.0)
    for i_age in range(1):
        for i_hiv in range(2):
            y.S[i_age][i_hiv] = w.initial_S[i_age][i_hiv]
            y.E[i_age][i_hiv] = lit(0.0)
            y.L[i_age][i_hiv] = lit(0.0)
            y.R[i_age][i_hiv] = lit(0.0)
            for i_form in range(3):
                y.I[i_age][i_hiv][i_form] = w.initial_I[i_age][i_hiv][i_form]
            for i_form in range(3):
                y.T[i_age][i_hiv][i_form] = lit(0.0)

cdef void rhs(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    cdef Py_ssize_t i_age, i_hiv, i_form
    for i_age in range(1):
        for i_hiv in range(2):
            # flows.infection: S -> E
            w.infection_from_S[i_age][i_hiv] = w.infection_recent[i_age][i_hiv]
            # flows.reinfection: E, L, R -> E
            w.reinfection_from_E[i_age][i_hiv] = w.reinfection_recent[i_age][i_hiv]
            w.reinfection_from_L[i_age][i_hiv] = w.reinfection_recent_2[i_age][i_hiv]
            w.reinfection_from_R[i_age][i_hiv] = w.reinfection_recent_3[i_age][i_hiv]
            # flows.progression: E -> I
            w.progression_rate[i_age][i_hiv] = w.progression_factor * w.progression_mean[i_age][i_hiv]
            # flows.containment: E -> L
            w.containment_from_E[i_age][i_hiv] = w.containment_recent[i_age][i_hiv]
            # flows.reactivation: L -> I
            w.reactivation_rate[i_age][i_hiv] = w.progression_factor * w.reactivation_mean[i_age][i_hiv]
            for i_form in range(3):
                # flows.completion: T -> R
                w.completion_from_T[i_age][i_hiv][i_form] = w.completion_recent[i_age][i_hiv][i_form]
            # flows.old_age: S, E, L, I, T, R -> outside
            w.old_age_from_S[i_age][i_hiv] = w.old_age_recent[i_age][i_hiv]
            w.old_age_from_E[i_age][i_hiv] = w.old_age_recent_2[i_age][i_hiv]
            w.old_age_from_L[i_age][i_hiv] = w.old_age_recent_3[i_age][i_hiv]
            for i_form in range(3):
                w.old_age_from_I[i_age][i_hiv][i_form] = w.old_age_recent_4[i_age][i_hiv][i_form]
            for i_form in range(3):
                w.old_age_from_T[i_age][i_hiv][i_form] = w.old_age_recent_5[i_age][i_hiv][i_form]
            w.old_age_from_R[i_age][i_hiv] = w.old_age_recent_6[i_age][i_hiv]
    # flows.newcomer: outside -> S, E, L
    w.newcomer_entering = w.newcomer_recent
    for i_hiv in range(2):
        w.newcomer_into_S[i_hiv] = w.newcomer_recent * w.newcomer_to_S[i_hiv]
        w.newcomer_into_E[i_hiv] = w.newcomer_recent * w.newcomer_to_E[i_hiv]
        w.newcomer_into_L[i_hiv] = w.newcomer_recent * w.newcomer_to_L[i_hiv]
    for i_age in range(1):
        for i_hiv in range(2):
            # flows.progression: E -> I
            local.progression_into_I_part[i_age][i_hiv] = y.E[i_age][i_hiv] * w.progression_rate[i_age][i_hiv]
            # flows.reactivation: L -> I
            local.reactivation_into_I_part[i_age][i_hiv] = (
                y.L[i_age][i_hiv] * w.reactivation_rate[i_age][i_hiv]
            )
            dy.S[i_age][i_hiv] = (
                - y.S[i_age][i_hiv] * w.leaving_S_fixed[i_age][i_hiv]  # hiv_infection, ageing
                - w.infection_from_S[i_age][i_hiv]  # infection
                - w.old_age_from_S[i_age][i_hiv]  # old_age
            )
            dy.E[i_age][i_hiv] = (
                w.infection_from_S[i_age][i_hiv]  # infection
                + w.reinfection_from_E[i_age][i_hiv]  # reinfection
                + w.reinfection_from_L[i_age][i_hiv]  # reinfection
                + w.reinfection_from_R[i_age][i_hiv]  # reinfection
                # progression, hiv_infection, ageing
                - y.E[i_age][i_hiv] * (w.leaving_S_fixed[i_age][i_hiv] + w.progression_rate[i_age][i_hiv])
                - w.reinfection_from_E[i_age][i_hiv]  # reinfection
                - w.containment_from_E[i_age][i_hiv]  # containment
                - w.old_age_from_E[i_age][i_hiv]  # old_age
            )
            dy.L[i_age][i_hiv] = (
                w.containment_from_E[i_age][i_hiv]  # containment
                # reactivation, hiv_infection, ageing
                - y.L[i_age][i_hiv] * (w.leaving_S_fixed[i_age][i_hiv] + w.reactivation_rate[i_age][i_hiv])
                - w.reinfection_from_L[i_age][i_hiv]  # reinfection
                - w.old_age_from_L[i_age][i_hiv]  # old_age
            )
            dy.R[i_age][i_hiv] = (
                - y.R[i_age][i_hiv] * w.leaving_S_fixed[i_age][i_hiv]  # hiv_infection, ageing
                - w.reinfection_from_R[i_age][i_hiv]  # reinfection
                - w.old_age_from_R[i_age][i_hiv]  # old_age
            )
            for i_form in range(3):
                dy.I[i_age][i_hiv][i_form] = (
                    w.forms[i_hiv][i_form] * local.progression_into_I_part[i_age][i_hiv]  # progression
                    + w.forms[i_hiv][i_form] * local.reactivation_into_I_part[i_age][i_hiv]  # reactivation
                    + y.T[i_age][i_hiv][i_form] * w.dropout_rate_2  # dropout
                    # conversion, self_cure, treatment, hiv_infection, tb_death, ageing
                    - y.I[i_age][i_hiv][i_form] * w.leaving_I_fixed_3[i_age][i_hiv][i_form]
                    - w.old_age_from_I[i_age][i_hiv][i_form]  # old_age
                )
            for i_form in range(3):
                dy.T[i_age][i_hiv][i_form] = (
                    y.I[i_age][i_hiv][i_form] * w.treatment_rate[i_hiv]  # treatment
                    # dropout, hiv_infection, death_on_treatment, ageing
                    - y.T[i_age][i_hiv][i_form] * w.leaving_T_fixed_3[i_age][i_hiv][i_form]
                    - w.completion_from_T[i_age][i_hiv][i_form]  # completion
                    - w.old_age_from_T[i_age][i_hiv][i_form]  # old_age
                )
    for i_age in range(1):
        for i_hiv in range(2):
            dy.S[i_age][1] += (
                y.S[i_age][i_hiv] * w.hiv_infection_rate[i_hiv]  # hiv_infection
            )
    for i_hiv in range(2):
        dy.S[0][i_hiv] += (
            w.newcomer_into_S[i_hiv]  # newcomer
        )
    for i_age in range(0):
        for i_hiv in range(2):
            dy.S[i_age + 1][i_hiv] += (
                y.S[i_age][i_hiv] * w.ageing[i_age]  # ageing
            )
    for i_age in range(1):
        for i_hiv in range(2):
            dy.E[i_age][1] += (
                y.E[i_age][i_hiv] * w.hiv_infection_rate[i_hiv]  # hiv_infection
            )
    for i_hiv in range(2):
        dy.E[0][i_hiv] += (
            w.newcomer_into_E[i_hiv]  # newcomer
        )
    for i_age in range(0):
        for i_hiv in range(2):
            dy.E[i_age + 1][i_hiv] += (
                y.E[i_age][i_hiv] * w.ageing[i_age]  # ageing
            )
    for i_age in range(1):
        for i_hiv in range(2):
            for i_form in range(3):
                dy.L[i_age][i_hiv] += (
                    y.I[i_age][i_hiv][i_form] * w.self_cure_rate_2[i_hiv][i_form]  # self_cure
                )
    for i_age in range(1):
        for i_hiv in range(2):
            dy.L[i_age][1] += (
                y.L[i_age][i_hiv] * w.hiv_infection_rate[i_hiv]  # hiv_infection
            )
    for i_hiv in range(2):
        dy.L[0][i_hiv] += (
            w.newcomer_into_L[i_hiv]  # newcomer
        )
    for i_age in range(0):
        for i_hiv in range(2):
            dy.L[i_age + 1][i_hiv] += (
                y.L[i_age][i_hiv] * w.ageing[i_age]  # ageing
            )
    for i_age in range(1):
        for i_hiv in range(2):
            for i_form in range(3):
                dy.I[i_age][i_hiv][0] += (
                    y.I[i_age][i_hiv][i_form] * w.conversion_rate_2[i_hiv][i_form]  # conversion
                )
    for i_age in range(1):
        for i_hiv in range(2):
            for i_form in range(3):
                dy.I[i_age][1][i_form] += (
                    y.I[i_age][i_hiv][i_form] * w.hiv_infection_rate[i_hiv]  # hiv_infection
                )
    for i_age in range(0):
        for i_hiv in range(2):
            for i_form in range(3):
                dy.I[i_age + 1][i_hiv][i_form] += (
                    y.I[i_age][i_hiv][i_form] * w.ageing[i_age]  # ageing
                )
    for i_age in range(1):
        for i_hiv in range(2):
            for i_form in range(3):
                dy.T[i_age][1][i_form] += (
                    y.T[i_age][i_hiv][i_form] * w.hiv_infection_rate[i_hiv]  # hiv_infection
                )
    for i_age in range(0):
        for i_hiv in range(2):
            for i_form in range(3):
                dy.T[i_age + 1][i_hiv][i_form] += (
                    y.T[i_age][i_hiv][i_form] * w.ageing[i_age]  # ageing
                )
    for i_age in range(1):
        for i_hiv in range(2):
            for i_form in range(3):
                dy.R[i_age][i_hiv] += (
                    w.completion_from_T[i_age][i_hiv][i_form]  # completion
                )
    for i_age in range(1):
        for i_hiv in range(2):
            dy.R[i_age][1] += (
                y.R[i_age][i_hiv] * w.hiv_infection_rate[i_hiv]  # hiv_infection
            )
    for i_age in range(0):
        for i_hiv in range(2):
            dy.R[i_age + 1][i_hiv] += (
                y.R[i_age][i_hiv] * w.ageing[i_age]  # ageing
            )

cdef void flows(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t i_age, i_hiv
    if wanted & 0x3:
        for i_age in range(1):
            for i_hiv in range(2):
                # flows.progression: E -> I
                w.progression_from_E[i_age][i_hiv] = y.E[i_age][i_hiv] * w.progression_rate[i_age][i_hiv]
                # flows.reactivation: L -> I
                w.reactivation_from_L[i_age][i_hiv] = y.L[i_age][i_hiv] * w.reactivation_rate[i_age][i_hiv]

cdef void track(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    cdef Py_ssize_t i_age, i_hiv
    if wanted & 0x3:
        for i_age in range(1):
            for i_hiv in range(2):
                # let.onset
                local.onset[i_age][i_hiv] = (
                    w.progression_from_E[i_age][i_hiv] + w.reactivation_from_L[i_age][i_hiv]
                )
    if wanted & 0x1:
        # economics.effects.cases
        local.cases_sum = lit(0.0)
        for i_age in range(1):
            for i_hiv in range(2):
                local.cases_sum += local.onset[i_age][i_hiv]
        local.cases_integrand = w.cases_integrand_in_segment * local.cases_sum
    if wanted & 0x2:
        # outputs.hiv_share
        local.hiv_share_sum = lit(0.0)
        for i_age in range(1):
            local.hiv_share_sum += local.onset[i_age][1]
        local.hiv_share_cumulative_integrand = w.cases_integrand_in_segment * local.hiv_share_sum
    if wanted & 0x1:
        dy.cases = local.cases_integrand
    if wanted & 0x2:
        dy.hiv_share_cumulative = local.hiv_share_cumulative_integrand

cdef void report(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    cdef Py_ssize_t i_age, i_hiv, i_form
    if wanted & 0xc:
        for i_age in range(1):
            for i_hiv in range(2):
                # let.N
                local.N_sum[i_age][i_hiv] = lit(0.0)
                for i_form in range(3):
                    local.N_sum[i_age][i_hiv] += y.I[i_age][i_hiv][i_form] + y.T[i_age][i_hiv][i_form]
                local.N[i_age][i_hiv] = (
                    y.E[i_age][i_hiv] + y.L[i_age][i_hiv] + local.N_sum[i_age][i_hiv] + y.R[i_age][i_hiv]
                    + y.S[i_age][i_hiv]
                )
        # outputs.prevalence
        local.prevalence_sum_2 = lit(0.0)
        for i_age in range(1):
            for i_hiv in range(2):
                local.prevalence_sum_2 += local.N[i_age][i_hiv]
    if wanted & 0x4:
        local.prevalence_sum = lit(0.0)
        for i_age in range(1):
            for i_hiv in range(2):
                for i_form in range(3):
                    local.prevalence_sum += y.I[i_age][i_hiv][i_form]
        w.prevalence = 100000.0 * local.prevalence_sum / local.prevalence_sum_2
    if wanted & 0x8:
        # outputs.hiv_prevalence
        local.hiv_prevalence_sum = lit(0.0)
        for i_age in range(1):
            local.hiv_prevalence_sum += local.N[i_age][1]
        w.hiv_prevalence = local.hiv_prevalence_sum / local.prevalence_sum_2
    if wanted & 0x10:
        # let.years_measured
        local.years_measured = max_(w.t + w.years_measured_fixed, lit(0.0))
        # outputs.incidence
        local.incidence_at_time = w.incidence_fixed / local.years_measured
        w.incidence = y.cases * local.incidence_at_time
    if wanted & 0x20:
        # outputs.hiv_share
        w.hiv_share = y.hiv_share_cumulative / y.cases

# For agents: an expression's value for one person, and its greatest value over ranges of people.
include "bounds.pxi"

cdef double person_value(
    int which, Work* w, State* y, const int* level, const double* person, Draw draw, void* stream
) noexcept nogil:
    cdef int i_age = level[0]
    cdef int i_hiv = level[1]
    cdef int i_form = level[2]
    if which == 0:  # agents.traits.infectiousness
        return draw(stream, 5, lit(1.0), w.variance, 0)
    elif which == 1:  # agents.traits.susceptibility
        return draw(stream, 5, lit(1.0), w.traits_susceptibility_fixed, 0)
    elif which == 2:  # agents.traits.sociability
        return draw(stream, 5, w.strangers, w.traits_sociability_fixed, 0)
    elif which == 3:  # transmission.home.infectiousness
        return person[1] * w.home_infectiousness_fixed_2[i_form]
    elif which == 4:  # transmission.daily_contact.infectiousness
        return person[1] * w.daily_contact_infectiousness_fixed_2[i_form]
    elif which == 5:  # transmission.weekly_contact.infectiousness
        return 1.0 - exp_(-person[1] * w.daily_contact_infectiousness_fixed_2[i_form])
    elif which == 6:  # transmission.close_contact.infectiousness
        return person[3] * (1.0 - exp_(-person[1] * w.daily_contact_infectiousness_fixed_2[i_form]))
    elif which == 7:  # transmission.casual_contact.infectiousness
        return person[3] * (1.0 - exp_(-person[1] * w.casual_contact_infectiousness_fixed_2[i_form]))
    elif which == 8:  # flows.progression.rate
        return (
            w.hiv_progression[i_hiv] * (w.on_infection + person[2] * w.progression_rate_fixed)
            * lookup_(curves(w), w.early_rate_pieces, person[4])
        )
    elif which == 9:  # flows.reactivation.rate
        return w.reactivation_rate_fixed[i_hiv] * (w.on_infection + person[2] * w.progression_rate_fixed)
    elif which == 10:  # flows.infection.rate
        return 365.25 * (w.infection_rate_fixed + person[2] * w.on_infection)
    elif which == 11:  # flows.infection.rate
        return w.infection_rate_fixed_2 * (w.infection_rate_fixed + person[2] * w.on_infection)
    elif which == 12:  # flows.infection.rate
        return w.infection_rate_fixed_3 * (w.infection_rate_fixed + person[2] * w.on_infection)
    elif which == 13:  # flows.infection.rate
        return w.infection_rate_fixed_4 * (w.infection_rate_fixed + person[2] * w.on_infection)
    elif which == 14:  # flows.reinfection.rate
        return w.reinfection_rate_fixed[i_hiv] * (w.infection_rate_fixed + person[2] * w.on_infection)
    elif which == 15:  # flows.reinfection.rate
        return w.reinfection_rate_fixed_2[i_hiv] * (w.infection_rate_fixed + person[2] * w.on_infection)
    elif which == 16:  # flows.reinfection.rate
        return w.reinfection_rate_fixed_3[i_hiv] * (w.infection_rate_fixed + person[2] * w.on_infection)
    elif which == 17:  # flows.reinfection.rate
        return w.reinfection_rate_fixed_4[i_hiv] * (w.infection_rate_fixed + person[2] * w.on_infection)
    elif which == 18:  # flows.containment.after
        return max_(5.0 - person[4], lit(0.0))
    elif which == 19:  # flows.completion.after
        return lit(0.5)
    elif which == 20:  # flows.old_age.after
        return max_(60.0 - person[0], lit(0.0))
    elif which == 21:  # agents.time_since.infection.E
        return draw(stream, 0, lit(0.0), lit(5.0), 0)
    return NAN

cdef double person_bound(
    int which, Work* w, State* y, const int* level, const double* low, const double* high
) noexcept nogil:
    cdef int i_age = level[0]
    cdef int i_hiv = level[1]
    cdef int i_form = level[2]
    if which == 8:  # flows.progression.rate
        return (
            bound_mul(
                bound_mul(
                    exactly(w.hiv_progression[i_hiv]),
                    bound_add(
                        exactly(w.on_infection),
                        bound_mul(between(low[2], high[2]), exactly(w.progression_rate_fixed))
                    )
                ),
                bound_lookup(curves(w), exactly(w.early_rate_pieces), between(low[4], high[4]))
            ).high
        )
    elif which == 9:  # flows.reactivation.rate
        return (
            bound_mul(
                exactly(w.reactivation_rate_fixed[i_hiv]),
                bound_add(
                    exactly(w.on_infection),
                    bound_mul(between(low[2], high[2]), exactly(w.progression_rate_fixed))
                )
            ).high
        )
    elif which == 10:  # flows.infection.rate
        return (
            bound_mul(
                exactly(365.25),
                bound_add(
                    exactly(w.infection_rate_fixed),
                    bound_mul(between(low[2], high[2]), exactly(w.on_infection))
                )
            ).high
        )
    elif which == 11:  # flows.infection.rate
        return (
            bound_mul(
                exactly(w.infection_rate_fixed_2),
                bound_add(
                    exactly(w.infection_rate_fixed),
                    bound_mul(between(low[2], high[2]), exactly(w.on_infection))
                )
            ).high
        )
    elif which == 12:  # flows.infection.rate
        return (
            bound_mul(
                exactly(w.infection_rate_fixed_3),
                bound_add(
                    exactly(w.infection_rate_fixed),
                    bound_mul(between(low[2], high[2]), exactly(w.on_infection))
                )
            ).high
        )
    elif which == 13:  # flows.infection.rate
        return (
            bound_mul(
                exactly(w.infection_rate_fixed_4),
                bound_add(
                    exactly(w.infection_rate_fixed),
                    bound_mul(between(low[2], high[2]), exactly(w.on_infection))
                )
            ).high
        )
    elif which == 14:  # flows.reinfection.rate
        return (
            bound_mul(
                exactly(w.reinfection_rate_fixed[i_hiv]),
                bound_add(
                    exactly(w.infection_rate_fixed),
                    bound_mul(between(low[2], high[2]), exactly(w.on_infection))
                )
            ).high
        )
    elif which == 15:  # flows.reinfection.rate
        return (
            bound_mul(
                exactly(w.reinfection_rate_fixed_2[i_hiv]),
                bound_add(
                    exactly(w.infection_rate_fixed),
                    bound_mul(between(low[2], high[2]), exactly(w.on_infection))
                )
            ).high
        )
    elif which == 16:  # flows.reinfection.rate
        return (
            bound_mul(
                exactly(w.reinfection_rate_fixed_3[i_hiv]),
                bound_add(
                    exactly(w.infection_rate_fixed),
                    bound_mul(between(low[2], high[2]), exactly(w.on_infection))
                )
            ).high
        )
    elif which == 17:  # flows.reinfection.rate
        return (
            bound_mul(
                exactly(w.reinfection_rate_fixed_4[i_hiv]),
                bound_add(
                    exactly(w.infection_rate_fixed),
                    bound_mul(between(low[2], high[2]), exactly(w.on_infection))
                )
            ).high
        )
    return NAN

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
    "person_value": <size_t>person_value,
    "person_bound": <size_t>person_bound,
}
