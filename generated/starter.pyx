# Emitted by tbcompile from a spec. Do not edit.
# `real` is one double, or one for each SIMD lane. The engine calls:
#   setup, once a run;  segment, at each breakpoint in time;  at_time, when t changes;
#   rhs, flows and track, for the derivatives of people and of trackers;  report, for each row.
# `wanted` has a bit for each tracker or output that the run asks for.
include "lanes.pxi"

cdef struct State "State":
    real S_
    real E_
    real L_
    real I_
    real period_
    real treatment_cost_
    real screening_cost_
    real cases_
    real deaths_

cdef struct Work "Work":
    real t
    real now
    real at
    real before
    real mu_
    real death_from_S_
    real death_from_E_
    real death_from_L_
    real death_from_I_
    real death_
    real mu_tb_
    real tb_death_from_I_
    real birth_count_
    real birth_entering_
    real birth_into_S_
    real beta_
    real lambda_prevalence_
    real lambda_
    real kappa_
    real nu_E_
    real nu_L_
    real detection_
    real case_finding_is_on_
    real case_finding_strength_
    real screening_
    real screening_under_case_finding_
    real treatment_rate_
    real checked_
    real checked_2_
    real checked_3_
    real checked_5_
    real checked_4_
    real treatment_from_I_
    real discount_
    real cost_treatment_
    real treatment_cost_slope_
    real cost_screening_
    real N_
    real screening_cost_slope_
    real progression_from_E_
    real reactivation_from_L_
    real cases_slope_
    real deaths_slope_
    real initial_S_
    real initial_E_
    real initial_L_
    real initial_I_
    real incidence_
    real prevalence_
    real total_cost_
    real corner_
    real part_0_
    real part_1_
    real part_2_
    real part_3_
    real part_4_
    real part_5_
    real part_6_

cdef struct Locals:
    real death_
    real lambda_prevalence_
    real discount_
    real part_0_
    real treatment_cost_slope_
    real N_
    real part_2_
    real screening_cost_slope_
    real cases_slope_
    real deaths_slope_

# These never overlap, which lets the C compiler keep values in registers.
cdef extern from *:
    ctypedef Work* WorkPointer "struct Work *__restrict"
    ctypedef State* StatePointer "struct State *__restrict"

cdef inline real* curves(Work* w) noexcept nogil:
    return <real*>(w + 1)

cdef void setup(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    w.checked_ = lit(1.0)
    w.checked_5_ = lit(0.969)
    w.checked_4_ = lit(0.03)
    w.initial_S_ = lit(69000.0)
    w.initial_E_ = lit(850.0)
    w.initial_L_ = lit(30000.0)
    w.initial_I_ = lit(100.0)
    w.corner_ = where_(w.case_finding_is_on_, lit(2025.0), lit(2020.0))
    w.part_3_ = -(w.kappa_ + w.mu_ + w.nu_E_)
    w.part_4_ = -(w.mu_ + w.nu_L_)
    w.part_5_ = w.mu_ + w.mu_tb_

cdef void segment(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    w.case_finding_strength_ = w.case_finding_is_on_ * le_(lit(2025.0), w.now)
    w.screening_under_case_finding_ = where_(w.case_finding_strength_, lit(0.3), w.screening_)
    w.treatment_rate_ = w.detection_ + w.screening_under_case_finding_
    w.checked_2_ = w.screening_under_case_finding_
    w.checked_3_ = 1.0 - w.screening_under_case_finding_
    w.part_1_ = w.cost_screening_ * w.screening_under_case_finding_
    w.part_6_ = -(w.part_5_ + w.treatment_rate_)

cdef void at_time(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    pass

cdef void initial(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    y.S_ = w.initial_S_
    y.E_ = w.initial_E_
    y.L_ = w.initial_L_
    y.I_ = w.initial_I_
    y.period_ = lit(0.0)
    y.treatment_cost_ = lit(0.0)
    y.screening_cost_ = lit(0.0)
    y.cases_ = lit(0.0)
    y.deaths_ = lit(0.0)

cdef void rhs(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    w.death_from_E_ = y.E_ * w.mu_
    w.death_from_I_ = y.I_ * w.mu_
    w.death_from_L_ = y.L_ * w.mu_
    w.death_from_S_ = y.S_ * w.mu_
    local.death_ = w.death_from_E_ + w.death_from_I_ + w.death_from_L_ + w.death_from_S_
    w.tb_death_from_I_ = y.I_ * w.mu_tb_
    w.birth_count_ = local.death_ + w.tb_death_from_I_
    w.birth_entering_ = w.birth_count_
    w.birth_into_S_ = w.birth_count_
    local.lambda_prevalence_ = ratio_(y.I_, y.E_ + y.I_ + y.L_ + y.S_)
    w.lambda_ = w.beta_ * local.lambda_prevalence_
    dy.S_ = w.birth_into_S_ - y.S_ * (w.lambda_ + w.mu_)
    dy.E_ = y.E_ * w.part_3_ + y.S_ * w.lambda_
    dy.L_ = y.E_ * w.kappa_ + y.I_ * w.treatment_rate_ + y.L_ * w.part_4_
    dy.I_ = y.E_ * w.nu_E_ + y.I_ * w.part_6_ + y.L_ * w.nu_L_

cdef void flows(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    if wanted & 0x3:
        w.treatment_from_I_ = y.I_ * w.treatment_rate_
    if wanted & 0x8:
        w.progression_from_E_ = y.E_ * w.nu_E_
        w.reactivation_from_L_ = y.L_ * w.nu_L_

cdef void track(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    if wanted & 0x1e:
        local.discount_ = exp_(-0.02955880224154443 * (w.t - 2020.0))
    if wanted & 0x2:
        local.part_0_ = w.cost_treatment_ * local.discount_
        local.treatment_cost_slope_ = local.part_0_ * w.treatment_from_I_
    if wanted & 0x4:
        local.N_ = y.E_ + y.I_ + y.L_ + y.S_
        local.part_2_ = local.discount_ * w.part_1_
        local.screening_cost_slope_ = local.N_ * local.part_2_
    if wanted & 0x8:
        local.cases_slope_ = local.discount_ * (w.progression_from_E_ + w.reactivation_from_L_)
    if wanted & 0x10:
        local.deaths_slope_ = local.discount_ * w.tb_death_from_I_
    if wanted & 0x1:
        dy.period_ = w.treatment_from_I_
    if wanted & 0x2:
        dy.treatment_cost_ = local.treatment_cost_slope_
    if wanted & 0x4:
        dy.screening_cost_ = local.screening_cost_slope_
    if wanted & 0x8:
        dy.cases_ = local.cases_slope_
    if wanted & 0x10:
        dy.deaths_ = local.deaths_slope_

cdef void report(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    if wanted & 0x60:
        local.N_ = y.E_ + y.I_ + y.L_ + y.S_
    if wanted & 0x20:
        w.progression_from_E_ = y.E_ * w.nu_E_
        w.reactivation_from_L_ = y.L_ * w.nu_L_
        w.incidence_ = 100000.0 * (w.progression_from_E_ + w.reactivation_from_L_) / local.N_
    if wanted & 0x40:
        w.prevalence_ = 100000.0 * y.I_ / local.N_
    if wanted & 0x80:
        w.total_cost_ = y.screening_cost_ + y.treatment_cost_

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
