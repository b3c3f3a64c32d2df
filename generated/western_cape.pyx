# Emitted by tbcompile from a spec. Do not edit.
# `real` is one double, or one for each SIMD lane. The engine calls:
#   setup, once a run;  segment, at each breakpoint in time;  at_time, when t changes;
#   rhs, flows and track, for the derivatives of people and of trackers;  report, for each row.
# `wanted` has a bit for each tracker or output that the run asks for.
include "lanes.pxi"

cdef struct State "State":
    real S_[1][2]
    real E_[1][2]
    real L_[1][2]
    real I_[1][2][3]
    real T_[1][2][3]
    real R_[1][2]
    real cases_
    real cumulative_

cdef struct Work "Work":
    real t
    real now
    real at
    real before
    real infection_factor_
    real infection_recent_[1][2]
    real infection_from_S_[1][2]
    real reinfection_recent_[1][2]
    real reinfection_from_E_[1][2]
    real reinfection_recent_2_[1][2]
    real reinfection_from_L_[1][2]
    real reinfection_recent_3_[1][2]
    real reinfection_from_R_[1][2]
    real progression_factor_
    real progression_mean_[1][2]
    real progression_rate_[1][2]
    real in_form_smear_positive_[3]
    real outside_lungs_[2]
    real smear_share_[2]
    real in_form_smear_negative_[3]
    real in_form_extrapulmonary_[3]
    real forms_[2][3]
    real containment_recent_[1][2]
    real containment_from_E_[1][2]
    real reactivation_mean_[1][2]
    real reactivation_rate_2_[1][2]
    real conversion_rate_[2]
    real conversion_rate_2_[2][3]
    real in_form_smear_positive_smear_negative_[3]
    real self_cure_rate_[2]
    real self_cure_rate_2_[2][3]
    real treatment_rate_[2]
    real dropout_rate_
    real dropout_rate_2_
    real completion_recent_[1][2][3]
    real completion_from_T_[1][2][3]
    real in_hiv_negative_[2]
    real hiv_rate_
    real hiv_infection_rate_[2]
    real negative_mortality_[2]
    real positive_mortality_[2]
    real mortality_[2][3]
    real treated_mortality_
    real death_on_treatment_rate_[2][3]
    real old_age_recent_[1][2]
    real old_age_from_S_[1][2]
    real old_age_recent_2_[1][2]
    real old_age_from_E_[1][2]
    real old_age_recent_3_[1][2]
    real old_age_from_L_[1][2]
    real old_age_recent_4_[1][2][3]
    real old_age_from_I_[1][2][3]
    real old_age_recent_5_[1][2][3]
    real old_age_from_T_[1][2][3]
    real old_age_recent_6_[1][2]
    real old_age_from_R_[1][2]
    real newcomer_recent_
    real newcomer_entering_
    real latent_at_15_
    real hiv_at_15_
    real in_hiv_positive_[2]
    real status_at_15_[2]
    real newcomer_to_S_[2]
    real newcomer_into_S_[2]
    real recent_at_15_
    real newcomer_to_E_[2]
    real newcomer_into_E_[2]
    real newcomer_to_L_[2]
    real newcomer_into_L_[2]
    real ageing_[1]
    real variance_
    real variance_ratio_
    real strangers_
    real random_spread_
    real chance_
    real relative_infectiousness_[3]
    real household_minutes_
    real close_minutes_
    real casual_risk_
    real casual_minutes_
    real hiv_progression_[2]
    real on_infection_
    real early_rate_pieces_
    real reactivation_rate_
    real pool_size_
    real talk_share_
    real casual_repeated_
    real reinfection_risk_[2]
    real shares_[2]
    real checked_[2]
    real shares_2_
    real shares_3_
    real shares_4_
    real checked_3_
    real checked_2_
    real follow_up_
    real checked_4_
    real checked_5_
    real settled_
    real progression_from_E_[1][2]
    real reactivation_from_L_[1][2]
    real onset_[1][2]
    real total_5_
    real cases_slope_
    real total_6_
    real cumulative_slope_
    real people_
    real first_cases_
    real hiv_at_start_
    real status_at_start_[2]
    real initial_S_[1][2]
    real initial_E_[1][2]
    real initial_I_[1][2][3]
    real initial_T_[1][2][3]
    real total_2_
    real total_[1][2]
    real N_[1][2]
    real total_3_
    real prevalence_
    real total_4_
    real hiv_prevalence_
    real years_measured_
    real incidence_
    real hiv_share_
    real corner_
    real part_0_[2]
    real part_1_[2]
    real part_2_
    real part_3_
    real part_4_
    real part_5_
    real part_6_
    real part_7_
    real part_8_[2]
    real part_9_[2]
    real part_10_[2][3]
    real part_11_
    real part_12_
    real part_13_
    real part_14_
    real part_15_
    real part_16_[3]
    real part_17_
    real part_18_[3]
    real part_19_
    real part_20_[3]
    real part_21_
    real part_22_[3]
    real part_23_
    real part_24_[2]
    real part_25_
    real part_26_
    real part_27_
    real part_28_[2]
    real part_29_[2]
    real part_30_[2]
    real part_31_[2]
    real part_32_[1][2]
    real part_33_[1][2]
    real part_34_[2]
    real part_35_[2][3]
    real part_36_[1][2][3]
    real part_37_[1][2]
    real part_38_[1][2]
    real part_39_[2]
    real part_40_[2][3]
    real part_41_[1][2][3]

cdef struct Locals:
    real onset_[1][2]
    real total_5_
    real cases_slope_
    real total_6_
    real cumulative_slope_
    real total_2_
    real total_[1][2]
    real N_[1][2]
    real total_3_
    real total_4_
    real years_measured_
    real part_12_
    real part_37_[1][2]
    real part_38_[1][2]

# These never overlap, which lets the C compiler keep values in registers.
cdef extern from *:
    ctypedef Work* WorkPointer "struct Work *__restrict"
    ctypedef State* StatePointer "struct State *__restrict"

cdef inline real* curves(Work* w) noexcept nogil:
    return <real*>(w + 1)

cdef void setup(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t age_at_, hiv_at_, form_at_
    w.infection_factor_ = lit(0.0)
    w.progression_factor_ = lit(1.0)
    for hiv_at_ in range(2):
        w.part_0_[hiv_at_] = (1.0 - w.outside_lungs_[hiv_at_]) * (1.0 - w.smear_share_[hiv_at_])
        w.part_1_[hiv_at_] = w.smear_share_[hiv_at_] * (1.0 - w.outside_lungs_[hiv_at_])
        for form_at_ in range(3):
            w.forms_[hiv_at_][form_at_] = where_(w.in_form_extrapulmonary_[form_at_], w.outside_lungs_[hiv_at_], lit(0.0)) + where_(w.in_form_smear_negative_[form_at_], w.part_0_[hiv_at_], lit(0.0)) + where_(w.in_form_smear_positive_[form_at_], w.part_1_[hiv_at_], lit(0.0))
        for form_at_ in range(3):
            w.conversion_rate_2_[hiv_at_][form_at_] = where_(w.in_form_smear_negative_[form_at_], w.conversion_rate_[hiv_at_], lit(0.0))
        for form_at_ in range(3):
            w.self_cure_rate_2_[hiv_at_][form_at_] = where_(w.in_form_smear_positive_smear_negative_[form_at_], w.self_cure_rate_[hiv_at_], lit(0.0))
    w.dropout_rate_2_ = 12.0 * w.dropout_rate_
    for hiv_at_ in range(2):
        w.hiv_infection_rate_[hiv_at_] = where_(w.in_hiv_negative_[hiv_at_], w.hiv_rate_, lit(0.0))
        for form_at_ in range(3):
            w.mortality_[hiv_at_][form_at_] = where_(w.in_form_smear_negative_[form_at_], w.negative_mortality_[hiv_at_], w.positive_mortality_[hiv_at_])
        for form_at_ in range(3):
            w.death_on_treatment_rate_[hiv_at_][form_at_] = w.mortality_[hiv_at_][form_at_] * w.treated_mortality_
    w.part_2_ = 1.0 - w.hiv_at_15_
    for hiv_at_ in range(2):
        w.status_at_15_[hiv_at_] = where_(w.in_hiv_negative_[hiv_at_], w.part_2_, lit(0.0)) + where_(w.in_hiv_positive_[hiv_at_], w.hiv_at_15_, lit(0.0))
    w.part_3_ = 1.0 - w.latent_at_15_
    for hiv_at_ in range(2):
        w.newcomer_to_S_[hiv_at_] = w.part_3_ * w.status_at_15_[hiv_at_]
        w.newcomer_to_E_[hiv_at_] = w.recent_at_15_ * w.status_at_15_[hiv_at_]
    w.part_4_ = w.latent_at_15_ - w.recent_at_15_
    for hiv_at_ in range(2):
        w.newcomer_to_L_[hiv_at_] = w.part_4_ * w.status_at_15_[hiv_at_]
        w.shares_[hiv_at_] = lit(0.0)
        for form_at_ in range(3):
            w.shares_[hiv_at_] += w.forms_[hiv_at_][form_at_]
        w.checked_[hiv_at_] = 1e-09 - abs_(w.shares_[hiv_at_] - 1.0)
    w.shares_2_ = lit(0.0)
    for hiv_at_ in range(2):
        w.shares_2_ += w.newcomer_to_S_[hiv_at_]
    w.shares_3_ = lit(0.0)
    for hiv_at_ in range(2):
        w.shares_3_ += w.newcomer_to_E_[hiv_at_]
    w.shares_4_ = lit(0.0)
    for hiv_at_ in range(2):
        w.shares_4_ += w.newcomer_to_L_[hiv_at_]
    w.checked_3_ = 1e-09 - abs_(w.shares_2_ + w.shares_3_ + w.shares_4_ - 1.0)
    w.checked_2_ = w.shares_2_ + w.shares_3_ + w.shares_4_
    w.checked_4_ = lit(0.2)
    w.checked_5_ = lit(0.02)
    w.part_6_ = 1.0 - w.hiv_at_start_
    for hiv_at_ in range(2):
        w.status_at_start_[hiv_at_] = where_(w.in_hiv_negative_[hiv_at_], w.part_6_, lit(0.0)) + where_(w.in_hiv_positive_[hiv_at_], w.hiv_at_start_, lit(0.0))
    w.part_7_ = w.people_ - w.first_cases_
    for hiv_at_ in range(2):
        w.part_8_[hiv_at_] = w.part_7_ * w.status_at_start_[hiv_at_]
    for age_at_ in range(1):
        for hiv_at_ in range(2):
            w.initial_S_[age_at_][hiv_at_] = w.part_8_[hiv_at_]
            w.initial_E_[age_at_][hiv_at_] = lit(0.0)
    for hiv_at_ in range(2):
        w.part_9_[hiv_at_] = w.first_cases_ * w.status_at_start_[hiv_at_]
        for form_at_ in range(3):
            w.part_10_[hiv_at_][form_at_] = where_(w.in_form_smear_positive_[form_at_], w.part_9_[hiv_at_], lit(0.0))
    for age_at_ in range(1):
        for hiv_at_ in range(2):
            for form_at_ in range(3):
                w.initial_I_[age_at_][hiv_at_][form_at_] = w.part_10_[hiv_at_][form_at_]
                w.initial_T_[age_at_][hiv_at_][form_at_] = lit(0.0)
    w.part_11_ = lit(100000.0) / w.people_
    w.corner_ = ratio_(w.settled_, lit(1.0))
    for age_at_ in range(1):
        for hiv_at_ in range(2):
            w.part_32_[age_at_][hiv_at_] = -(w.ageing_[age_at_] + w.hiv_infection_rate_[hiv_at_])
            w.part_33_[age_at_][hiv_at_] = w.ageing_[age_at_] + w.hiv_infection_rate_[hiv_at_]
    for hiv_at_ in range(2):
        w.part_34_[hiv_at_] = w.hiv_infection_rate_[hiv_at_] + w.treatment_rate_[hiv_at_]
        for form_at_ in range(3):
            w.part_35_[hiv_at_][form_at_] = w.conversion_rate_2_[hiv_at_][form_at_] + w.mortality_[hiv_at_][form_at_] + w.part_34_[hiv_at_] + w.self_cure_rate_2_[hiv_at_][form_at_]
    for age_at_ in range(1):
        for hiv_at_ in range(2):
            for form_at_ in range(3):
                w.part_36_[age_at_][hiv_at_][form_at_] = -(w.ageing_[age_at_] + w.part_35_[hiv_at_][form_at_])
    for hiv_at_ in range(2):
        w.part_39_[hiv_at_] = w.dropout_rate_2_ + w.hiv_infection_rate_[hiv_at_]
        for form_at_ in range(3):
            w.part_40_[hiv_at_][form_at_] = w.death_on_treatment_rate_[hiv_at_][form_at_] + w.part_39_[hiv_at_]
    for age_at_ in range(1):
        for hiv_at_ in range(2):
            for form_at_ in range(3):
                w.part_41_[age_at_][hiv_at_][form_at_] = -(w.ageing_[age_at_] + w.part_40_[hiv_at_][form_at_])
    w.part_13_ = w.variance_ * w.variance_ratio_
    w.part_14_ = w.random_spread_ * w.strangers_ * w.strangers_
    w.part_15_ = w.chance_ * w.household_minutes_
    for form_at_ in range(3):
        w.part_16_[form_at_] = w.part_15_ * w.relative_infectiousness_[form_at_]
    w.part_17_ = w.chance_ * w.close_minutes_
    for form_at_ in range(3):
        w.part_18_[form_at_] = w.part_17_ * w.relative_infectiousness_[form_at_]
    w.part_19_ = -w.chance_ * w.close_minutes_
    for form_at_ in range(3):
        w.part_20_[form_at_] = w.part_19_ * w.relative_infectiousness_[form_at_]
    w.part_21_ = -w.casual_minutes_ * w.casual_risk_ * w.chance_
    for form_at_ in range(3):
        w.part_22_[form_at_] = w.part_21_ * w.relative_infectiousness_[form_at_]
    w.part_23_ = 1.0 - w.on_infection_
    for hiv_at_ in range(2):
        w.part_24_[hiv_at_] = w.hiv_progression_[hiv_at_] * w.reactivation_rate_
    w.part_25_ = lit(365.25) / w.pool_size_
    w.part_26_ = 365.25 * w.talk_share_
    w.part_27_ = 365.25 * (1.0 - w.casual_repeated_) * (1.0 - w.talk_share_)
    for hiv_at_ in range(2):
        w.part_28_[hiv_at_] = 365.25 * w.reinfection_risk_[hiv_at_]
        w.part_29_[hiv_at_] = w.part_25_ * w.reinfection_risk_[hiv_at_]
        w.part_30_[hiv_at_] = w.part_26_ * w.reinfection_risk_[hiv_at_]
        w.part_31_[hiv_at_] = w.part_27_ * w.reinfection_risk_[hiv_at_]

cdef void segment(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    w.part_5_ = le_(w.settled_, w.at)

cdef void at_time(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    pass

cdef void initial(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t age_at_, hiv_at_, form_at_
    y.cases_ = lit(0.0)
    y.cumulative_ = lit(0.0)
    for age_at_ in range(1):
        for hiv_at_ in range(2):
            y.S_[age_at_][hiv_at_] = w.initial_S_[age_at_][hiv_at_]
            y.E_[age_at_][hiv_at_] = w.initial_E_[age_at_][hiv_at_]
            y.L_[age_at_][hiv_at_] = w.initial_E_[age_at_][hiv_at_]
            y.R_[age_at_][hiv_at_] = w.initial_E_[age_at_][hiv_at_]
            for form_at_ in range(3):
                y.I_[age_at_][hiv_at_][form_at_] = w.initial_I_[age_at_][hiv_at_][form_at_]
            for form_at_ in range(3):
                y.T_[age_at_][hiv_at_][form_at_] = w.initial_T_[age_at_][hiv_at_][form_at_]

cdef void rhs(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    cdef Py_ssize_t age_at_, hiv_at_, form_at_
    for age_at_ in range(1):
        for hiv_at_ in range(2):
            w.infection_from_S_[age_at_][hiv_at_] = w.infection_recent_[age_at_][hiv_at_]
            w.reinfection_from_E_[age_at_][hiv_at_] = w.reinfection_recent_[age_at_][hiv_at_]
            w.reinfection_from_L_[age_at_][hiv_at_] = w.reinfection_recent_2_[age_at_][hiv_at_]
            w.reinfection_from_R_[age_at_][hiv_at_] = w.reinfection_recent_3_[age_at_][hiv_at_]
            w.progression_rate_[age_at_][hiv_at_] = w.progression_factor_ * w.progression_mean_[age_at_][hiv_at_]
            w.containment_from_E_[age_at_][hiv_at_] = w.containment_recent_[age_at_][hiv_at_]
            w.reactivation_rate_2_[age_at_][hiv_at_] = w.progression_factor_ * w.reactivation_mean_[age_at_][hiv_at_]
            for form_at_ in range(3):
                w.completion_from_T_[age_at_][hiv_at_][form_at_] = w.completion_recent_[age_at_][hiv_at_][form_at_]
            w.old_age_from_S_[age_at_][hiv_at_] = w.old_age_recent_[age_at_][hiv_at_]
            w.old_age_from_E_[age_at_][hiv_at_] = w.old_age_recent_2_[age_at_][hiv_at_]
            w.old_age_from_L_[age_at_][hiv_at_] = w.old_age_recent_3_[age_at_][hiv_at_]
            for form_at_ in range(3):
                w.old_age_from_I_[age_at_][hiv_at_][form_at_] = w.old_age_recent_4_[age_at_][hiv_at_][form_at_]
            for form_at_ in range(3):
                w.old_age_from_T_[age_at_][hiv_at_][form_at_] = w.old_age_recent_5_[age_at_][hiv_at_][form_at_]
            w.old_age_from_R_[age_at_][hiv_at_] = w.old_age_recent_6_[age_at_][hiv_at_]
    w.newcomer_entering_ = w.newcomer_recent_
    for hiv_at_ in range(2):
        w.newcomer_into_S_[hiv_at_] = w.newcomer_recent_ * w.newcomer_to_S_[hiv_at_]
        w.newcomer_into_E_[hiv_at_] = w.newcomer_recent_ * w.newcomer_to_E_[hiv_at_]
        w.newcomer_into_L_[hiv_at_] = w.newcomer_recent_ * w.newcomer_to_L_[hiv_at_]
    for age_at_ in range(1):
        for hiv_at_ in range(2):
            local.part_37_[age_at_][hiv_at_] = y.E_[age_at_][hiv_at_] * w.progression_rate_[age_at_][hiv_at_]
            local.part_38_[age_at_][hiv_at_] = y.L_[age_at_][hiv_at_] * w.reactivation_rate_2_[age_at_][hiv_at_]
            dy.S_[age_at_][hiv_at_] = y.S_[age_at_][hiv_at_] * w.part_32_[age_at_][hiv_at_] - w.infection_from_S_[age_at_][hiv_at_] - w.old_age_from_S_[age_at_][hiv_at_]
            dy.E_[age_at_][hiv_at_] = w.infection_from_S_[age_at_][hiv_at_] + w.reinfection_from_L_[age_at_][hiv_at_] + w.reinfection_from_R_[age_at_][hiv_at_] - w.containment_from_E_[age_at_][hiv_at_] - w.old_age_from_E_[age_at_][hiv_at_] - y.E_[age_at_][hiv_at_] * (w.part_33_[age_at_][hiv_at_] + w.progression_rate_[age_at_][hiv_at_])
            dy.L_[age_at_][hiv_at_] = w.containment_from_E_[age_at_][hiv_at_] - w.old_age_from_L_[age_at_][hiv_at_] - w.reinfection_from_L_[age_at_][hiv_at_] - y.L_[age_at_][hiv_at_] * (w.part_33_[age_at_][hiv_at_] + w.reactivation_rate_2_[age_at_][hiv_at_])
            dy.R_[age_at_][hiv_at_] = y.R_[age_at_][hiv_at_] * w.part_32_[age_at_][hiv_at_] - w.old_age_from_R_[age_at_][hiv_at_] - w.reinfection_from_R_[age_at_][hiv_at_]
            for form_at_ in range(3):
                dy.I_[age_at_][hiv_at_][form_at_] = y.I_[age_at_][hiv_at_][form_at_] * w.part_36_[age_at_][hiv_at_][form_at_] + y.T_[age_at_][hiv_at_][form_at_] * w.dropout_rate_2_ + w.forms_[hiv_at_][form_at_] * local.part_37_[age_at_][hiv_at_] + w.forms_[hiv_at_][form_at_] * local.part_38_[age_at_][hiv_at_] - w.old_age_from_I_[age_at_][hiv_at_][form_at_]
            for form_at_ in range(3):
                dy.T_[age_at_][hiv_at_][form_at_] = y.I_[age_at_][hiv_at_][form_at_] * w.treatment_rate_[hiv_at_] + y.T_[age_at_][hiv_at_][form_at_] * w.part_41_[age_at_][hiv_at_][form_at_] - w.completion_from_T_[age_at_][hiv_at_][form_at_] - w.old_age_from_T_[age_at_][hiv_at_][form_at_]
    for age_at_ in range(1):
        for hiv_at_ in range(2):
            dy.S_[age_at_][1] += y.S_[age_at_][hiv_at_] * w.hiv_infection_rate_[hiv_at_]
    for hiv_at_ in range(2):
        dy.S_[0][hiv_at_] += w.newcomer_into_S_[hiv_at_]
    for age_at_ in range(0):
        for hiv_at_ in range(2):
            dy.S_[age_at_ + 1][hiv_at_] += y.S_[age_at_][hiv_at_] * w.ageing_[age_at_]
    for age_at_ in range(1):
        for hiv_at_ in range(2):
            dy.E_[age_at_][1] += y.E_[age_at_][hiv_at_] * w.hiv_infection_rate_[hiv_at_]
    for hiv_at_ in range(2):
        dy.E_[0][hiv_at_] += w.newcomer_into_E_[hiv_at_]
    for age_at_ in range(0):
        for hiv_at_ in range(2):
            dy.E_[age_at_ + 1][hiv_at_] += y.E_[age_at_][hiv_at_] * w.ageing_[age_at_]
    for age_at_ in range(1):
        for hiv_at_ in range(2):
            for form_at_ in range(3):
                dy.L_[age_at_][hiv_at_] += y.I_[age_at_][hiv_at_][form_at_] * w.self_cure_rate_2_[hiv_at_][form_at_]
    for age_at_ in range(1):
        for hiv_at_ in range(2):
            dy.L_[age_at_][1] += y.L_[age_at_][hiv_at_] * w.hiv_infection_rate_[hiv_at_]
    for hiv_at_ in range(2):
        dy.L_[0][hiv_at_] += w.newcomer_into_L_[hiv_at_]
    for age_at_ in range(0):
        for hiv_at_ in range(2):
            dy.L_[age_at_ + 1][hiv_at_] += y.L_[age_at_][hiv_at_] * w.ageing_[age_at_]
    for age_at_ in range(1):
        for hiv_at_ in range(2):
            for form_at_ in range(3):
                dy.I_[age_at_][hiv_at_][0] += y.I_[age_at_][hiv_at_][form_at_] * w.conversion_rate_2_[hiv_at_][form_at_]
    for age_at_ in range(1):
        for hiv_at_ in range(2):
            for form_at_ in range(3):
                dy.I_[age_at_][1][form_at_] += y.I_[age_at_][hiv_at_][form_at_] * w.hiv_infection_rate_[hiv_at_]
    for age_at_ in range(0):
        for hiv_at_ in range(2):
            for form_at_ in range(3):
                dy.I_[age_at_ + 1][hiv_at_][form_at_] += y.I_[age_at_][hiv_at_][form_at_] * w.ageing_[age_at_]
    for age_at_ in range(1):
        for hiv_at_ in range(2):
            for form_at_ in range(3):
                dy.T_[age_at_][1][form_at_] += y.T_[age_at_][hiv_at_][form_at_] * w.hiv_infection_rate_[hiv_at_]
    for age_at_ in range(0):
        for hiv_at_ in range(2):
            for form_at_ in range(3):
                dy.T_[age_at_ + 1][hiv_at_][form_at_] += y.T_[age_at_][hiv_at_][form_at_] * w.ageing_[age_at_]
    for age_at_ in range(1):
        for hiv_at_ in range(2):
            for form_at_ in range(3):
                dy.R_[age_at_][hiv_at_] += w.completion_from_T_[age_at_][hiv_at_][form_at_]
    for age_at_ in range(1):
        for hiv_at_ in range(2):
            dy.R_[age_at_][1] += y.R_[age_at_][hiv_at_] * w.hiv_infection_rate_[hiv_at_]
    for age_at_ in range(0):
        for hiv_at_ in range(2):
            dy.R_[age_at_ + 1][hiv_at_] += y.R_[age_at_][hiv_at_] * w.ageing_[age_at_]

cdef void flows(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t age_at_, hiv_at_
    if wanted & 0x3:
        for age_at_ in range(1):
            for hiv_at_ in range(2):
                w.progression_from_E_[age_at_][hiv_at_] = y.E_[age_at_][hiv_at_] * w.progression_rate_[age_at_][hiv_at_]
                w.reactivation_from_L_[age_at_][hiv_at_] = y.L_[age_at_][hiv_at_] * w.reactivation_rate_2_[age_at_][hiv_at_]

cdef void track(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    cdef Py_ssize_t age_at_, hiv_at_
    if wanted & 0x3:
        for age_at_ in range(1):
            for hiv_at_ in range(2):
                local.onset_[age_at_][hiv_at_] = w.progression_from_E_[age_at_][hiv_at_] + w.reactivation_from_L_[age_at_][hiv_at_]
    if wanted & 0x1:
        local.total_5_ = lit(0.0)
        for age_at_ in range(1):
            for hiv_at_ in range(2):
                local.total_5_ += local.onset_[age_at_][hiv_at_]
        local.cases_slope_ = w.part_5_ * local.total_5_
    if wanted & 0x2:
        local.total_6_ = lit(0.0)
        for age_at_ in range(1):
            local.total_6_ += local.onset_[age_at_][1]
        local.cumulative_slope_ = w.part_5_ * local.total_6_
    if wanted & 0x1:
        dy.cases_ = local.cases_slope_
    if wanted & 0x2:
        dy.cumulative_ = local.cumulative_slope_

cdef void report(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    cdef Py_ssize_t age_at_, hiv_at_, form_at_
    if wanted & 0x4:
        local.total_2_ = lit(0.0)
        for age_at_ in range(1):
            for hiv_at_ in range(2):
                for form_at_ in range(3):
                    local.total_2_ += y.I_[age_at_][hiv_at_][form_at_]
    if wanted & 0xc:
        for age_at_ in range(1):
            for hiv_at_ in range(2):
                local.total_[age_at_][hiv_at_] = lit(0.0)
                for form_at_ in range(3):
                    local.total_[age_at_][hiv_at_] += y.I_[age_at_][hiv_at_][form_at_] + y.T_[age_at_][hiv_at_][form_at_]
                local.N_[age_at_][hiv_at_] = y.E_[age_at_][hiv_at_] + y.L_[age_at_][hiv_at_] + y.R_[age_at_][hiv_at_] + y.S_[age_at_][hiv_at_] + local.total_[age_at_][hiv_at_]
        local.total_3_ = lit(0.0)
        for age_at_ in range(1):
            for hiv_at_ in range(2):
                local.total_3_ += local.N_[age_at_][hiv_at_]
    if wanted & 0x4:
        w.prevalence_ = 100000.0 * local.total_2_ / local.total_3_
    if wanted & 0x8:
        local.total_4_ = lit(0.0)
        for age_at_ in range(1):
            local.total_4_ += local.N_[age_at_][1]
        w.hiv_prevalence_ = local.total_4_ / local.total_3_
    if wanted & 0x10:
        local.years_measured_ = max_(w.t - w.settled_, lit(0.0))
        local.part_12_ = w.part_11_ / local.years_measured_
        w.incidence_ = y.cases_ * local.part_12_
    if wanted & 0x20:
        w.hiv_share_ = y.cumulative_ / y.cases_

# For agents: an expression's value for one person, and its greatest value over ranges of people.
include "bounds.pxi"

cdef double person_value(
    int which, Work* w, State* y, const int* level, const double* person, Draw draw, void* stream
) noexcept nogil:
    cdef int age_at_ = level[0]
    cdef int hiv_at_ = level[1]
    cdef int form_at_ = level[2]
    if which == 0:
        return draw(stream, 5, lit(1.0), w.variance_, 0)
    elif which == 1:
        return draw(stream, 5, lit(1.0), w.part_13_, 0)
    elif which == 2:
        return draw(stream, 5, w.strangers_, w.part_14_, 0)
    elif which == 3:
        return person[1] * w.part_16_[form_at_]
    elif which == 4:
        return person[1] * w.part_18_[form_at_]
    elif which == 5:
        return 1.0 - exp_(person[1] * w.part_20_[form_at_])
    elif which == 6:
        return person[3] * (1.0 - exp_(person[1] * w.part_20_[form_at_]))
    elif which == 7:
        return person[3] * (1.0 - exp_(person[1] * w.part_22_[form_at_]))
    elif which == 8:
        return w.hiv_progression_[hiv_at_] * (w.on_infection_ + person[2] * w.part_23_) * lookup_(curves(w), w.early_rate_pieces_, person[4])
    elif which == 9:
        return w.part_24_[hiv_at_] * (w.on_infection_ + person[2] * w.part_23_)
    elif which == 10:
        return 365.25 * (w.part_23_ + person[2] * w.on_infection_)
    elif which == 11:
        return w.part_25_ * (w.part_23_ + person[2] * w.on_infection_)
    elif which == 12:
        return w.part_26_ * (w.part_23_ + person[2] * w.on_infection_)
    elif which == 13:
        return w.part_27_ * (w.part_23_ + person[2] * w.on_infection_)
    elif which == 14:
        return w.part_28_[hiv_at_] * (w.part_23_ + person[2] * w.on_infection_)
    elif which == 15:
        return w.part_29_[hiv_at_] * (w.part_23_ + person[2] * w.on_infection_)
    elif which == 16:
        return w.part_30_[hiv_at_] * (w.part_23_ + person[2] * w.on_infection_)
    elif which == 17:
        return w.part_31_[hiv_at_] * (w.part_23_ + person[2] * w.on_infection_)
    elif which == 18:
        return max_(5.0 - person[4], lit(0.0))
    elif which == 19:
        return lit(0.5)
    elif which == 20:
        return max_(60.0 - person[0], lit(0.0))
    elif which == 21:
        return draw(stream, 0, lit(0.0), lit(5.0), 0)
    return NAN

cdef double person_bound(
    int which, Work* w, State* y, const int* level, const double* low, const double* high
) noexcept nogil:
    cdef int age_at_ = level[0]
    cdef int hiv_at_ = level[1]
    cdef int form_at_ = level[2]
    if which == 8:
        return bound_mul(bound_mul(exactly(w.hiv_progression_[hiv_at_]), bound_add(exactly(w.on_infection_), bound_mul(between(low[2], high[2]), exactly(w.part_23_)))), bound_lookup(curves(w), exactly(w.early_rate_pieces_), between(low[4], high[4]))).high
    elif which == 9:
        return bound_mul(exactly(w.part_24_[hiv_at_]), bound_add(exactly(w.on_infection_), bound_mul(between(low[2], high[2]), exactly(w.part_23_)))).high
    elif which == 10:
        return bound_mul(exactly(365.25), bound_add(exactly(w.part_23_), bound_mul(between(low[2], high[2]), exactly(w.on_infection_)))).high
    elif which == 11:
        return bound_mul(exactly(w.part_25_), bound_add(exactly(w.part_23_), bound_mul(between(low[2], high[2]), exactly(w.on_infection_)))).high
    elif which == 12:
        return bound_mul(exactly(w.part_26_), bound_add(exactly(w.part_23_), bound_mul(between(low[2], high[2]), exactly(w.on_infection_)))).high
    elif which == 13:
        return bound_mul(exactly(w.part_27_), bound_add(exactly(w.part_23_), bound_mul(between(low[2], high[2]), exactly(w.on_infection_)))).high
    elif which == 14:
        return bound_mul(exactly(w.part_28_[hiv_at_]), bound_add(exactly(w.part_23_), bound_mul(between(low[2], high[2]), exactly(w.on_infection_)))).high
    elif which == 15:
        return bound_mul(exactly(w.part_29_[hiv_at_]), bound_add(exactly(w.part_23_), bound_mul(between(low[2], high[2]), exactly(w.on_infection_)))).high
    elif which == 16:
        return bound_mul(exactly(w.part_30_[hiv_at_]), bound_add(exactly(w.part_23_), bound_mul(between(low[2], high[2]), exactly(w.on_infection_)))).high
    elif which == 17:
        return bound_mul(exactly(w.part_31_[hiv_at_]), bound_add(exactly(w.part_23_), bound_mul(between(low[2], high[2]), exactly(w.on_infection_)))).high
    return NAN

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
    <size_t>person_value,
    <size_t>person_bound,
)
