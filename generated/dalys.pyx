# Emitted by tbcompile from a spec. Do not edit.
# `real` is one double, or one for each SIMD lane. The engine calls:
#   setup, once a run;  segment, at each breakpoint in time;  at_time, when t changes;
#   rhs, flows and track, for the derivatives of people and of trackers;  report, for each row.
# `wanted` has a bit for each tracker or output that the run asks for.
# For rhs, it is 1 if the slopes are all that is asked for.
include "lanes.pxi"

cdef struct State "State":
    real S "m_S"
    real E "m_E"
    real L "m_L"
    real I "m_I"
    real notifications_period "m_notifications_period"
    real treatment_cost "m_treatment_cost"
    real screening_cost "m_screening_cost"
    real programme_cost "m_programme_cost"
    real dalys "m_dalys"
    real qalys "m_qalys"

cdef struct Work "Work":
    real t
    real now
    real at
    real before
    real mu "m_mu"
    real death_from_S "m_death_from_S"
    real death_from_E "m_death_from_E"
    real death_from_L "m_death_from_L"
    real death_from_I "m_death_from_I"
    real death "m_death"
    real mu_tb "m_mu_tb"
    real tb_death_from_I "m_tb_death_from_I"
    real birth_count "m_birth_count"
    real birth_entering "m_birth_entering"
    real birth_into_S "m_birth_into_S"
    real beta "m_beta"
    real N "m_N"
    real lambda_prevalence "m_lambda_prevalence"
    real lambda_ "m_lambda_"
    real kappa "m_kappa"
    real nu_E "m_nu_E"
    real nu_L "m_nu_L"
    real detection "m_detection"
    real case_finding_is_on "m_case_finding_is_on"
    real case_finding_strength "m_case_finding_strength"
    real coverage "m_coverage"
    real screening "m_screening"
    real screening_under_case_finding "m_screening_under_case_finding"
    real treatment_rate "m_treatment_rate"
    real lambda_check "m_lambda_check"
    real screening_check "m_screening_check"
    real discount_rate "m_discount_rate"
    real discount_check "m_discount_check"
    real treatment_from_I "m_treatment_from_I"
    real cost_treatment "m_cost_treatment"
    real treatment_cost_integrand "m_treatment_cost_integrand"
    real discount "m_discount"
    real cost_screening "m_cost_screening"
    real screening_cost_integrand "m_screening_cost_integrand"
    real cost_programme "m_cost_programme"
    real cost_programme_under_case_finding "m_cost_programme_under_case_finding"
    real disability_weight "m_disability_weight"
    real years_lost "m_years_lost"
    real dalys_integrand "m_dalys_integrand"
    real utility_well "m_utility_well"
    real utility_ill "m_utility_ill"
    real qalys_integrand "m_qalys_integrand"
    real initial_S "m_initial_S"
    real initial_E "m_initial_E"
    real initial_L "m_initial_L"
    real initial_I "m_initial_I"
    real progression_from_E "m_progression_from_E"
    real reactivation_from_L "m_reactivation_from_L"
    real incidence "m_incidence"
    real prevalence "m_prevalence"
    real total_cost "m_total_cost"
    real case_finding_breakpoint "m_case_finding_breakpoint"
    real discount_fixed "m_discount_fixed"
    real screening_cost_integrand_in_segment "m_screening_cost_integrand_in_segment"
    real qalys_integrand_fixed "m_qalys_integrand_fixed"
    real leaving_E_fixed "m_leaving_E_fixed"
    real leaving_L_fixed "m_leaving_L_fixed"
    real leaving_I_fixed "m_leaving_I_fixed"
    real leaving_I_in_segment "m_leaving_I_in_segment"

cdef struct Locals:
    real death "m_death"
    real lambda_prevalence "m_lambda_prevalence"
    real treatment_cost_integrand "m_treatment_cost_integrand"
    real screening_cost_integrand "m_screening_cost_integrand"
    real dalys_integrand "m_dalys_integrand"
    real qalys_integrand "m_qalys_integrand"

# These never overlap, which lets the C compiler keep values in registers.
cdef extern from *:
    ctypedef Work* WorkPointer "struct Work *__restrict"
    ctypedef State* StatePointer "struct State *__restrict"

cdef inline real* curves(Work* w) noexcept nogil:
    return <real*>(w + 1)

cdef void setup(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    # transmission.lambda
    w.lambda_check = lit(1.0)
    # economics.discount
    w.discount_check = 0.999 - abs_(w.discount_rate)
    w.discount_fixed = log_(1.0 + w.discount_rate)
    # economics.gains.qalys
    w.qalys_integrand_fixed = w.utility_well * w.years_lost
    # compartments.S
    w.initial_S = lit(69000.0)
    # compartments.E
    w.initial_E = lit(850.0)
    # compartments.L
    w.initial_L = lit(30000.0)
    # compartments.I
    w.initial_I = lit(100.0)
    # interventions.case_finding
    w.case_finding_breakpoint = where_(w.case_finding_is_on, lit(2025.0), lit(2020.0))
    # compartments.E
    w.leaving_E_fixed = w.kappa + w.mu + w.nu_E
    # compartments.L
    w.leaving_L_fixed = w.mu + w.nu_L
    # compartments.I
    w.leaving_I_fixed = w.mu + w.mu_tb

cdef void segment(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    # interventions.case_finding
    w.case_finding_strength = w.case_finding_is_on * le_(lit(2025.0), w.now)
    w.screening_under_case_finding = where_(w.case_finding_strength, w.coverage, w.screening)
    # flows.treatment: I -> L
    w.treatment_rate = w.detection + w.screening_under_case_finding
    # parameters.screening
    w.screening_check = 1.0 - w.screening_under_case_finding
    # economics.costs.screening_cost
    w.screening_cost_integrand_in_segment = w.cost_screening * w.screening_under_case_finding
    # interventions.case_finding
    w.cost_programme_under_case_finding = where_(w.case_finding_strength, lit(20000.0), w.cost_programme)
    # compartments.I
    w.leaving_I_in_segment = w.leaving_I_fixed + w.treatment_rate

cdef void at_time(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    if wanted & 0x3e:
        # economics.discount
        w.discount = exp_(-w.discount_fixed * (w.t - 2020.0))

cdef void initial(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    y.S = lit(69000.0)
    y.E = lit(850.0)
    y.L = lit(30000.0)
    y.I = lit(100.0)
    y.notifications_period = lit(0.0)
    y.treatment_cost = lit(0.0)
    y.screening_cost = lit(0.0)
    y.programme_cost = lit(0.0)
    y.dalys = lit(0.0)
    y.qalys = lit(0.0)

cdef void rhs(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    # flows.death: S, E, L, I -> outside
    w.death_from_E = y.E * w.mu
    w.death_from_I = y.I * w.mu
    w.death_from_L = y.L * w.mu
    w.death_from_S = y.S * w.mu
    local.death = w.death_from_E + w.death_from_I + w.death_from_L + w.death_from_S
    # flows.tb_death: I -> outside
    w.tb_death_from_I = y.I * w.mu_tb
    # flows.birth: outside -> S
    w.birth_count = local.death + w.tb_death_from_I
    w.birth_into_S = w.birth_count
    # let.N
    w.N = y.E + y.I + y.L + y.S
    # transmission.lambda
    local.lambda_prevalence = ratio_(y.I, w.N)
    w.lambda_ = w.beta * local.lambda_prevalence
    dy.S = (
        w.birth_into_S  # birth
        - y.S * (w.lambda_ + w.mu)  # infection, death
    )
    dy.E = (
        y.S * w.lambda_  # infection
        - y.E * w.leaving_E_fixed  # stabilisation, progression, death
    )
    dy.L = (
        y.E * w.kappa  # stabilisation
        + y.I * w.treatment_rate  # treatment
        - y.L * w.leaving_L_fixed  # reactivation, death
    )
    dy.I = (
        y.E * w.nu_E  # progression
        + y.L * w.nu_L  # reactivation
        - y.I * w.leaving_I_in_segment  # treatment, tb_death, death
    )
    if not wanted:
        # flows.birth: outside -> S
        w.birth_entering = w.birth_count

cdef void flows(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    if wanted & 0x3:
        # flows.treatment: I -> L
        w.treatment_from_I = y.I * w.treatment_rate

cdef void track(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    if wanted & 0x2:
        # economics.costs.treatment_cost
        local.treatment_cost_integrand = w.cost_treatment * w.treatment_from_I
    if wanted & 0x4:
        # economics.costs.screening_cost
        local.screening_cost_integrand = w.N * w.screening_cost_integrand_in_segment
    if wanted & 0x10:
        # economics.effects.dalys
        local.dalys_integrand = y.I * w.disability_weight + w.tb_death_from_I * w.years_lost
    if wanted & 0x20:
        # economics.gains.qalys
        local.qalys_integrand = (
            y.I * w.utility_ill + w.utility_well * (w.N - y.I) - w.qalys_integrand_fixed * w.tb_death_from_I
        )
    if wanted & 0x1:
        dy.notifications_period = w.treatment_from_I
    if wanted & 0x2:
        dy.treatment_cost = w.discount * local.treatment_cost_integrand
    if wanted & 0x4:
        dy.screening_cost = w.discount * local.screening_cost_integrand
    if wanted & 0x8:
        dy.programme_cost = w.discount * w.cost_programme_under_case_finding
    if wanted & 0x10:
        dy.dalys = w.discount * local.dalys_integrand
    if wanted & 0x20:
        dy.qalys = w.discount * local.qalys_integrand

cdef void report(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    if wanted & 0x40:
        # flows.progression: E -> I
        w.progression_from_E = y.E * w.nu_E
        # flows.reactivation: L -> I
        w.reactivation_from_L = y.L * w.nu_L
        # outputs.incidence
        w.incidence = 100000.0 * (w.progression_from_E + w.reactivation_from_L) / w.N
    if wanted & 0x80:
        # outputs.prevalence
        w.prevalence = 100000.0 * y.I / w.N
    if wanted & 0x100:
        # economics.costs
        w.total_cost = y.programme_cost + y.screening_cost + y.treatment_cost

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
