# Emitted by tbcompile from a spec. Do not edit.
# `real` is one double, or one for each SIMD lane. The engine calls:
#   setup, once a run;  segment, at each breakpoint in time;  at_time, when t changes;
#   rhs, flows and track, for the derivatives of people and of trackers;  report, for each row.
# `wanted` has a bit for each tracker or output that the run asks for.
include "lanes.pxi"

cdef struct State "State":
    real S_[3][2][2]
    real E_[3][2][2]
    real L_[3][2][2]
    real F_[3][2][2]
    real I_[3][2][2][2]
    real cases_
    real cumulative_
    real cumulative_2_

cdef struct Work "Work":
    real t
    real now
    real at
    real before
    real infection_factor_
    real infection_recent_[3][2][2]
    real infection_from_S_[3][2][2]
    real reinfection_recent_[3][2][2]
    real reinfection_from_E_[3][2][2]
    real reinfection_recent_2_[3][2][2]
    real reinfection_from_L_[3][2][2]
    real in_hiv_positive_[2]
    real hiv_primary_risk_
    real early_share_
    real five_year_risk_[3]
    real bcg_efficacy_
    real in_bcg_vaccinated_[2]
    real primary_risk_[3][2][2]
    real primary_years_
    real primary_rate_[3][2][2]
    real in_site_pulmonary_[2]
    real hiv_not_pulmonary_
    real not_pulmonary_[3]
    real outside_lungs_[3][2]
    real in_site_extrapulmonary_[2]
    real sites_[3][2][2]
    real containment_recent_[3][2][2]
    real containment_from_E_[3][2][2]
    real hiv_reactivation_
    real adult_reactivation_
    real relative_reactivation_[3]
    real reactivation_rate_[3][2]
    real first_case_recent_[3][2][2]
    real first_case_from_F_[3][2][2]
    real recovery_recent_[3][2][2][2]
    real recovery_from_I_[3][2][2][2]
    real chemoprophylaxis_recent_[3][2][2][2]
    real chemoprophylaxis_from_I_[3][2][2][2]
    real protected_recent_[3][2][2]
    real protected_from_E_[3][2][2]
    real protected_recent_2_[3][2][2]
    real protected_from_L_[3][2][2]
    real shape_
    real transmissibility_
    real household_bound_
    real household_bound_2_
    real neighbourhood_bound_
    real neighbourhood_bound_2_
    real community_bound_
    real community_bound_2_
    real immunity_[3]
    real months_
    real duration_spread_
    real chemoprophylaxis_is_on_
    real chemoprophylaxis_strength_
    real prophylaxis_efficacy_
    real prophylaxis_
    real shares_[3][2]
    real checked_[3][2]
    real primary_from_E_[3][2][2]
    real reactivation_from_L_[3][2][2]
    real total_
    real total_2_
    real total_3_
    real cumulative_slope_
    real total_5_
    real reinfection_[3][2][2]
    real total_6_
    real cumulative_slope_2_
    real people_
    real age_share_[3]
    real hiv_prevalence_
    real bcg_coverage_[3]
    real mix_[3][2][2]
    real infected_[3]
    real initial_S_[3][2][2]
    real initial_E_[3][2][2]
    real initial_L_[3][2][2]
    real in_bcg_unvaccinated_[2]
    real in_hiv_negative_[2]
    real in_age_group_adult_[3]
    real initial_F_[3][2][2]
    real initial_I_[3][2][2][2]
    real incidence_
    real pulmonary_incidence_
    real total_4_
    real prevalence_
    real infection_risk_
    real target_
    real incidence_over_target_
    real corner_
    real part_0_[2]
    real part_1_[3]
    real part_2_[3][2]
    real part_3_
    real part_4_[3][2]
    real part_5_[3]
    real part_6_[3]
    real part_7_[3][2]
    real part_8_
    real part_9_[2]
    real part_10_
    real part_11_[3]
    real part_12_[3]
    real part_13_[3]
    real part_14_[3][2]
    real part_15_
    real part_16_
    real part_17_
    real part_18_
    real part_19_
    real part_20_
    real part_21_[3]
    real part_22_[3]
    real part_23_[3]
    real part_24_
    real part_25_
    real part_26_[3][2][2][2]
    real part_27_[3][2][2]

cdef struct Locals:
    real total_
    real total_2_
    real total_3_
    real cumulative_slope_
    real total_5_
    real reinfection_[3][2][2]
    real total_6_
    real cumulative_slope_2_
    real part_16_
    real total_4_
    real part_18_

# These never overlap, which lets the C compiler keep values in registers.
cdef extern from *:
    ctypedef Work* WorkPointer "struct Work *__restrict"
    ctypedef State* StatePointer "struct State *__restrict"

cdef inline real* curves(Work* w) noexcept nogil:
    return <real*>(w + 1)

cdef void setup(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t age_group_at_, hiv_at_, bcg_at_, site_at_
    w.infection_factor_ = lit(0.0)
    for bcg_at_ in range(2):
        w.part_0_[bcg_at_] = 1.0 - w.bcg_efficacy_ * w.in_bcg_vaccinated_[bcg_at_]
    for age_group_at_ in range(3):
        w.part_1_[age_group_at_] = w.early_share_ * w.five_year_risk_[age_group_at_]
        for hiv_at_ in range(2):
            w.part_2_[age_group_at_][hiv_at_] = where_(w.in_hiv_positive_[hiv_at_], w.hiv_primary_risk_, w.part_1_[age_group_at_])
        for hiv_at_ in range(2):
            for bcg_at_ in range(2):
                w.primary_risk_[age_group_at_][hiv_at_][bcg_at_] = w.part_0_[bcg_at_] * w.part_2_[age_group_at_][hiv_at_]
    w.part_3_ = -lit(1.0) / w.primary_years_
    for age_group_at_ in range(3):
        for hiv_at_ in range(2):
            for bcg_at_ in range(2):
                w.primary_rate_[age_group_at_][hiv_at_][bcg_at_] = w.part_3_ * log_(1.0 - w.primary_risk_[age_group_at_][hiv_at_][bcg_at_])
    for age_group_at_ in range(3):
        for hiv_at_ in range(2):
            w.outside_lungs_[age_group_at_][hiv_at_] = where_(w.in_hiv_positive_[hiv_at_], w.hiv_not_pulmonary_, w.not_pulmonary_[age_group_at_])
            w.part_4_[age_group_at_][hiv_at_] = 1.0 - w.outside_lungs_[age_group_at_][hiv_at_]
            for site_at_ in range(2):
                w.sites_[age_group_at_][hiv_at_][site_at_] = where_(w.in_site_extrapulmonary_[site_at_], w.outside_lungs_[age_group_at_][hiv_at_], lit(0.0)) + where_(w.in_site_pulmonary_[site_at_], w.part_4_[age_group_at_][hiv_at_], lit(0.0))
    for age_group_at_ in range(3):
        w.part_5_[age_group_at_] = w.adult_reactivation_ * w.relative_reactivation_[age_group_at_]
        for hiv_at_ in range(2):
            w.reactivation_rate_[age_group_at_][hiv_at_] = where_(w.in_hiv_positive_[hiv_at_], w.hiv_reactivation_, w.part_5_[age_group_at_])
    w.household_bound_2_ = 52.17857142857143 * w.household_bound_
    w.neighbourhood_bound_2_ = 52.17857142857143 * w.neighbourhood_bound_
    w.community_bound_2_ = 52.17857142857143 * w.community_bound_
    for age_group_at_ in range(3):
        for hiv_at_ in range(2):
            w.shares_[age_group_at_][hiv_at_] = lit(0.0)
            for site_at_ in range(2):
                w.shares_[age_group_at_][hiv_at_] += w.sites_[age_group_at_][hiv_at_][site_at_]
            w.checked_[age_group_at_][hiv_at_] = 1e-09 - abs_(w.shares_[age_group_at_][hiv_at_] - 1.0)
    for age_group_at_ in range(3):
        w.part_6_[age_group_at_] = 1.0 - w.bcg_coverage_[age_group_at_]
        for bcg_at_ in range(2):
            w.part_7_[age_group_at_][bcg_at_] = w.age_share_[age_group_at_] * where_(w.in_bcg_vaccinated_[bcg_at_], w.bcg_coverage_[age_group_at_], w.part_6_[age_group_at_])
    w.part_8_ = 1.0 - w.hiv_prevalence_
    for hiv_at_ in range(2):
        w.part_9_[hiv_at_] = where_(w.in_hiv_positive_[hiv_at_], w.hiv_prevalence_, w.part_8_)
    for age_group_at_ in range(3):
        for hiv_at_ in range(2):
            for bcg_at_ in range(2):
                w.mix_[age_group_at_][hiv_at_][bcg_at_] = w.part_7_[age_group_at_][bcg_at_] * w.part_9_[hiv_at_]
    w.part_10_ = w.people_ - 1.0
    for age_group_at_ in range(3):
        w.part_11_[age_group_at_] = w.part_10_ * (1.0 - w.infected_[age_group_at_])
        for hiv_at_ in range(2):
            for bcg_at_ in range(2):
                w.initial_S_[age_group_at_][hiv_at_][bcg_at_] = w.mix_[age_group_at_][hiv_at_][bcg_at_] * w.part_11_[age_group_at_]
        for hiv_at_ in range(2):
            for bcg_at_ in range(2):
                w.initial_E_[age_group_at_][hiv_at_][bcg_at_] = lit(0.0)
        w.part_12_[age_group_at_] = w.infected_[age_group_at_] * w.part_10_
        for hiv_at_ in range(2):
            for bcg_at_ in range(2):
                w.initial_L_[age_group_at_][hiv_at_][bcg_at_] = w.mix_[age_group_at_][hiv_at_][bcg_at_] * w.part_12_[age_group_at_]
        w.part_13_[age_group_at_] = where_(w.in_age_group_adult_[age_group_at_], lit(1.0), lit(0.0))
        for hiv_at_ in range(2):
            w.part_14_[age_group_at_][hiv_at_] = where_(w.in_hiv_negative_[hiv_at_], w.part_13_[age_group_at_], lit(0.0))
        for hiv_at_ in range(2):
            for bcg_at_ in range(2):
                w.initial_F_[age_group_at_][hiv_at_][bcg_at_] = where_(w.in_bcg_unvaccinated_[bcg_at_], w.part_14_[age_group_at_][hiv_at_], lit(0.0))
        for hiv_at_ in range(2):
            for bcg_at_ in range(2):
                for site_at_ in range(2):
                    w.initial_I_[age_group_at_][hiv_at_][bcg_at_][site_at_] = lit(0.0)
    w.part_15_ = lit(100000.0) / w.people_
    w.part_17_ = lit(1.0) / w.people_
    w.part_19_ = lit(1.0) / w.target_
    w.corner_ = where_(w.chemoprophylaxis_is_on_, lit(0.0), lit(0.0))
    for age_group_at_ in range(3):
        for hiv_at_ in range(2):
            for bcg_at_ in range(2):
                for site_at_ in range(2):
                    w.part_26_[age_group_at_][hiv_at_][bcg_at_][site_at_] = w.primary_rate_[age_group_at_][hiv_at_][bcg_at_] * w.sites_[age_group_at_][hiv_at_][site_at_]
    for age_group_at_ in range(3):
        for hiv_at_ in range(2):
            for site_at_ in range(2):
                w.part_27_[age_group_at_][hiv_at_][site_at_] = w.reactivation_rate_[age_group_at_][hiv_at_] * w.sites_[age_group_at_][hiv_at_][site_at_]
    w.part_20_ = w.shape_ * (1.0 - w.transmissibility_) / w.transmissibility_
    for age_group_at_ in range(3):
        w.part_21_[age_group_at_] = w.household_bound_2_ * (1.0 - w.immunity_[age_group_at_])
        w.part_22_[age_group_at_] = w.neighbourhood_bound_2_ * (1.0 - w.immunity_[age_group_at_])
        w.part_23_[age_group_at_] = w.community_bound_2_ * (1.0 - w.immunity_[age_group_at_])
    w.part_24_ = w.duration_spread_ * w.months_

cdef void segment(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    w.chemoprophylaxis_strength_ = w.chemoprophylaxis_is_on_ * le_(lit(0.0), w.now)
    w.part_25_ = where_(w.chemoprophylaxis_strength_, w.chemoprophylaxis_strength_, lit(0.0))

cdef void at_time(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    pass

cdef void initial(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t age_group_at_, hiv_at_, bcg_at_, site_at_
    y.cases_ = lit(0.0)
    y.cumulative_ = lit(0.0)
    y.cumulative_2_ = lit(0.0)
    for age_group_at_ in range(3):
        for hiv_at_ in range(2):
            for bcg_at_ in range(2):
                y.S_[age_group_at_][hiv_at_][bcg_at_] = w.initial_S_[age_group_at_][hiv_at_][bcg_at_]
                y.E_[age_group_at_][hiv_at_][bcg_at_] = w.initial_E_[age_group_at_][hiv_at_][bcg_at_]
                y.L_[age_group_at_][hiv_at_][bcg_at_] = w.initial_L_[age_group_at_][hiv_at_][bcg_at_]
                y.F_[age_group_at_][hiv_at_][bcg_at_] = w.initial_F_[age_group_at_][hiv_at_][bcg_at_]
                for site_at_ in range(2):
                    y.I_[age_group_at_][hiv_at_][bcg_at_][site_at_] = w.initial_I_[age_group_at_][hiv_at_][bcg_at_][site_at_]

cdef void rhs(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t age_group_at_, hiv_at_, bcg_at_, site_at_
    for age_group_at_ in range(3):
        for hiv_at_ in range(2):
            for bcg_at_ in range(2):
                w.infection_from_S_[age_group_at_][hiv_at_][bcg_at_] = w.infection_recent_[age_group_at_][hiv_at_][bcg_at_]
                w.reinfection_from_E_[age_group_at_][hiv_at_][bcg_at_] = w.reinfection_recent_[age_group_at_][hiv_at_][bcg_at_]
                w.reinfection_from_L_[age_group_at_][hiv_at_][bcg_at_] = w.reinfection_recent_2_[age_group_at_][hiv_at_][bcg_at_]
                w.containment_from_E_[age_group_at_][hiv_at_][bcg_at_] = w.containment_recent_[age_group_at_][hiv_at_][bcg_at_]
                w.first_case_from_F_[age_group_at_][hiv_at_][bcg_at_] = w.first_case_recent_[age_group_at_][hiv_at_][bcg_at_]
                for site_at_ in range(2):
                    w.recovery_from_I_[age_group_at_][hiv_at_][bcg_at_][site_at_] = w.recovery_recent_[age_group_at_][hiv_at_][bcg_at_][site_at_]
                for site_at_ in range(2):
                    w.chemoprophylaxis_from_I_[age_group_at_][hiv_at_][bcg_at_][site_at_] = w.chemoprophylaxis_recent_[age_group_at_][hiv_at_][bcg_at_][site_at_]
                w.protected_from_E_[age_group_at_][hiv_at_][bcg_at_] = w.protected_recent_[age_group_at_][hiv_at_][bcg_at_]
                w.protected_from_L_[age_group_at_][hiv_at_][bcg_at_] = w.protected_recent_2_[age_group_at_][hiv_at_][bcg_at_]
                dy.S_[age_group_at_][hiv_at_][bcg_at_] = w.protected_from_E_[age_group_at_][hiv_at_][bcg_at_] + w.protected_from_L_[age_group_at_][hiv_at_][bcg_at_] - w.infection_from_S_[age_group_at_][hiv_at_][bcg_at_]
                dy.E_[age_group_at_][hiv_at_][bcg_at_] = w.infection_from_S_[age_group_at_][hiv_at_][bcg_at_] + w.reinfection_from_L_[age_group_at_][hiv_at_][bcg_at_] - w.containment_from_E_[age_group_at_][hiv_at_][bcg_at_] - w.protected_from_E_[age_group_at_][hiv_at_][bcg_at_] - y.E_[age_group_at_][hiv_at_][bcg_at_] * w.primary_rate_[age_group_at_][hiv_at_][bcg_at_]
                dy.L_[age_group_at_][hiv_at_][bcg_at_] = w.containment_from_E_[age_group_at_][hiv_at_][bcg_at_] - w.protected_from_L_[age_group_at_][hiv_at_][bcg_at_] - w.reinfection_from_L_[age_group_at_][hiv_at_][bcg_at_] - y.L_[age_group_at_][hiv_at_][bcg_at_] * w.reactivation_rate_[age_group_at_][hiv_at_]
                dy.F_[age_group_at_][hiv_at_][bcg_at_] = -w.first_case_from_F_[age_group_at_][hiv_at_][bcg_at_]
                for site_at_ in range(2):
                    dy.I_[age_group_at_][hiv_at_][bcg_at_][site_at_] = y.E_[age_group_at_][hiv_at_][bcg_at_] * w.part_26_[age_group_at_][hiv_at_][bcg_at_][site_at_] + y.L_[age_group_at_][hiv_at_][bcg_at_] * w.part_27_[age_group_at_][hiv_at_][site_at_] - w.chemoprophylaxis_from_I_[age_group_at_][hiv_at_][bcg_at_][site_at_] - w.recovery_from_I_[age_group_at_][hiv_at_][bcg_at_][site_at_]
                for site_at_ in range(2):
                    dy.L_[age_group_at_][hiv_at_][bcg_at_] += w.recovery_from_I_[age_group_at_][hiv_at_][bcg_at_][site_at_]
                dy.I_[age_group_at_][hiv_at_][bcg_at_][0] += w.first_case_from_F_[age_group_at_][hiv_at_][bcg_at_]

cdef void flows(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t age_group_at_, hiv_at_, bcg_at_
    if wanted & 0x3:
        for age_group_at_ in range(3):
            for hiv_at_ in range(2):
                for bcg_at_ in range(2):
                    w.primary_from_E_[age_group_at_][hiv_at_][bcg_at_] = y.E_[age_group_at_][hiv_at_][bcg_at_] * w.primary_rate_[age_group_at_][hiv_at_][bcg_at_]
                    w.reactivation_from_L_[age_group_at_][hiv_at_][bcg_at_] = y.L_[age_group_at_][hiv_at_][bcg_at_] * w.reactivation_rate_[age_group_at_][hiv_at_]

cdef void track(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    cdef Py_ssize_t age_group_at_, hiv_at_, bcg_at_
    if wanted & 0x1:
        local.total_ = lit(0.0)
        for age_group_at_ in range(3):
            for hiv_at_ in range(2):
                for bcg_at_ in range(2):
                    local.total_ += w.first_case_from_F_[age_group_at_][hiv_at_][bcg_at_] + w.primary_from_E_[age_group_at_][hiv_at_][bcg_at_] + w.reactivation_from_L_[age_group_at_][hiv_at_][bcg_at_]
    if wanted & 0x2:
        local.total_2_ = lit(0.0)
        for age_group_at_ in range(3):
            for hiv_at_ in range(2):
                for bcg_at_ in range(2):
                    local.total_2_ += w.part_4_[age_group_at_][hiv_at_] * (w.primary_from_E_[age_group_at_][hiv_at_][bcg_at_] + w.reactivation_from_L_[age_group_at_][hiv_at_][bcg_at_])
        local.total_3_ = lit(0.0)
        for age_group_at_ in range(3):
            for hiv_at_ in range(2):
                for bcg_at_ in range(2):
                    local.total_3_ += w.first_case_from_F_[age_group_at_][hiv_at_][bcg_at_]
        local.cumulative_slope_ = local.total_2_ + local.total_3_
    if wanted & 0x4:
        local.total_5_ = lit(0.0)
        for age_group_at_ in range(3):
            for hiv_at_ in range(2):
                for bcg_at_ in range(2):
                    local.total_5_ += w.infection_from_S_[age_group_at_][hiv_at_][bcg_at_]
        for age_group_at_ in range(3):
            for hiv_at_ in range(2):
                for bcg_at_ in range(2):
                    local.reinfection_[age_group_at_][hiv_at_][bcg_at_] = w.reinfection_from_E_[age_group_at_][hiv_at_][bcg_at_] + w.reinfection_from_L_[age_group_at_][hiv_at_][bcg_at_]
        local.total_6_ = lit(0.0)
        for age_group_at_ in range(3):
            for hiv_at_ in range(2):
                for bcg_at_ in range(2):
                    local.total_6_ += local.reinfection_[age_group_at_][hiv_at_][bcg_at_]
        local.cumulative_slope_2_ = local.total_5_ + local.total_6_
    if wanted & 0x1:
        dy.cases_ = local.total_
    if wanted & 0x2:
        dy.cumulative_ = local.cumulative_slope_
    if wanted & 0x4:
        dy.cumulative_2_ = local.cumulative_slope_2_

cdef void report(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    cdef Py_ssize_t age_group_at_, hiv_at_, bcg_at_
    if wanted & 0x98:
        local.part_16_ = w.part_15_ / w.t
    if wanted & 0x88:
        w.incidence_ = y.cases_ * local.part_16_
    if wanted & 0x10:
        w.pulmonary_incidence_ = y.cumulative_ * local.part_16_
    if wanted & 0x20:
        local.total_4_ = lit(0.0)
        for age_group_at_ in range(3):
            for hiv_at_ in range(2):
                for bcg_at_ in range(2):
                    local.total_4_ += y.I_[age_group_at_][hiv_at_][bcg_at_][0]
        w.prevalence_ = w.part_15_ * local.total_4_
    if wanted & 0x40:
        local.part_18_ = w.part_17_ / w.t
        w.infection_risk_ = y.cumulative_2_ * local.part_18_
    if wanted & 0x80:
        w.incidence_over_target_ = w.incidence_ * w.part_19_

# For agents: an expression's value for one person, and its greatest value over ranges of people.
include "bounds.pxi"

cdef double person_value(
    int which, Work* w, State* y, const int* level, const double* person, Draw draw, void* stream
) noexcept nogil:
    cdef int age_group_at_ = level[0]
    cdef int hiv_at_ = level[1]
    cdef int bcg_at_ = level[2]
    cdef int site_at_ = level[3]
    if which == 0:
        return draw(stream, 4, w.shape_, w.part_20_, 0)
    elif which == 1:
        return where_(w.in_site_pulmonary_[site_at_], person[1], lit(0.0))
    elif which == 2:
        return where_(w.in_site_pulmonary_[site_at_], person[1], lit(0.0))
    elif which == 3:
        return where_(w.in_site_pulmonary_[site_at_], person[1], lit(0.0))
    elif which == 4:
        return w.household_bound_2_
    elif which == 5:
        return w.neighbourhood_bound_2_
    elif which == 6:
        return w.community_bound_2_
    elif which == 7:
        return w.part_21_[age_group_at_]
    elif which == 8:
        return w.part_22_[age_group_at_]
    elif which == 9:
        return w.part_23_[age_group_at_]
    elif which == 10:
        return w.primary_years_
    elif which == 11:
        return lit(0.0)
    elif which == 12:
        return 0.08333333333333333 * max_(draw(stream, 2, w.months_, w.part_24_, 0), lit(0.0))
    elif which == 13:
        return w.part_25_
    elif which == 14:
        return w.prophylaxis_efficacy_
    elif which == 15:
        return lit(0.0)
    elif which == 16:
        return w.prophylaxis_
    elif which == 17:
        return lit(1.0)
    elif which == 18:
        return lit(0.0)
    elif which == 19:
        return lit(1000000000.0)
    return NAN

cdef double person_bound(
    int which, Work* w, State* y, const int* level, const double* low, const double* high
) noexcept nogil:
    cdef int age_group_at_ = level[0]
    cdef int hiv_at_ = level[1]
    cdef int bcg_at_ = level[2]
    cdef int site_at_ = level[3]
    if which == 4:
        return exactly(w.household_bound_2_).high
    elif which == 5:
        return exactly(w.neighbourhood_bound_2_).high
    elif which == 6:
        return exactly(w.community_bound_2_).high
    elif which == 7:
        return exactly(w.part_21_[age_group_at_]).high
    elif which == 8:
        return exactly(w.part_22_[age_group_at_]).high
    elif which == 9:
        return exactly(w.part_23_[age_group_at_]).high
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
