# Emitted by tbcompile from a spec. Do not edit.
# `real` is one double, or one for each SIMD lane. The engine calls:
#   setup, once a run;  segment, at each breakpoint in time;  at_time, when t changes;
#   rhs, flows and track, for the derivatives of people and of trackers;  report, for each row.
# `wanted` has a bit for each tracker or output that the run asks for.
include "lanes.pxi"

cdef struct State "State":
    real S_[2]
    real L_[2]
    real I_[2]
    real J_[2]
    real cumulative_[2]
    real cumulative_2_[2]
    real period_
    real cumulative_3_[2]
    real cumulative_4_[2]
    real cumulative_5_[2]
    real cumulative_6_[2]
    real discounted_[2]
    real discounted_2_[2]
    real active_tb_cost_
    real latent_tb_cost_
    real programme_cost_
    real cases_
    real deaths_

cdef struct Work "Work":
    real t
    real now
    real at
    real before
    real rho_
    real N_[2]
    real total_2_
    real birth_count_
    real birth_entering_
    real birth_into_S_
    real alpha_
    real arrival_count_
    real arrival_entering_
    real fewer_infected_arrivals_is_on_
    real strategy_start_
    real fewer_infected_arrivals_strength_
    real f_
    real arrival_reduction_
    real f_under_fewer_infected_arrivals_
    real cure_arrivals_is_on_
    real cure_start_
    real cure_arrivals_strength_
    real cure_share_
    real cured_
    real cured_under_cure_arrivals_
    real arrival_to_L_
    real arrival_into_L_
    real arrival_to_S_
    real arrival_into_S_
    real stop_transmission_is_on_
    real stop_transmission_strength_
    real beta_
    real beta_under_stop_transmission_
    real e_[2]
    real lambda_prevalence_[2]
    real total_
    real shared_contacts_[2]
    real lambda_over_origin_
    real lambda_[2]
    real x_
    real reinfection_rate_[2]
    real progression_factor_
    real progression_mean_[2]
    real progression_rate_[2]
    real q_
    real progression_to_J_
    real nu_L_[2]
    real acute_cure_mean_[2]
    real acute_cure_rate_[2]
    real treat_chronic_is_on_
    real treat_chronic_strength_
    real sigma_L_
    real treatment_factor_
    real sigma_L_under_treat_chronic_
    real phi_[2]
    real mu_d_
    real mu_[2]
    real nu_F_
    real p_
    real sigma_F_[2]
    real r_[2]
    real cases_2000_[2]
    real recent_2000_[2]
    real latent_2000_[2]
    real g_
    real checked_
    real checked_2_
    real checked_3_
    real checked_4_
    real checked_6_
    real checked_5_
    real progression_from_L_[2]
    real tb_exit_rate_[2]
    real cumulative_slope_[2]
    real reactivation_from_L_[2]
    real cumulative_slope_2_[2]
    real onset_[2]
    real total_3_
    real cumulative_slope_3_[2]
    real cumulative_slope_4_[2]
    real discount_
    real cost_active_
    real discounted_slope_[2]
    real discounted_slope_2_[2]
    real active_tb_cost_slope_
    real cost_latent_
    real acute_cure_from_L_[2]
    real chronic_cure_from_L_[2]
    real total_4_
    real latent_tb_cost_slope_
    real cost_cure_
    real in_origin_foreign_[2]
    real arrival_part_[2]
    real arrival_part_2_[2]
    real arrival_[2]
    real total_5_
    real programme_cost_slope_
    real cases_slope_
    real tb_death_from_I_[2]
    real tb_death_from_J_[2]
    real tb_death_[2]
    real total_6_
    real deaths_slope_
    real population_2000_[2]
    real index_cases_[2]
    real initial_I_[2]
    real initial_J_[2]
    real initial_S_[2]
    real ill_2000_[2]
    real initial_cumulative_[2]
    real initial_cumulative_2_[2]
    real incidence_
    real incidence_by_origin_[2]
    real acute_incidence_[2]
    real reactivation_incidence_[2]
    real total_cost_
    real corner_
    real corner_2_
    real corner_3_
    real corner_4_
    real corner_5_
    real part_0_
    real part_1_[2]
    real part_2_
    real part_3_
    real part_4_
    real part_5_
    real part_6_
    real part_7_
    real part_8_
    real part_9_
    real part_10_[2]
    real part_11_
    real part_12_[2]
    real part_13_[2]
    real part_14_[2]
    real part_15_
    real part_16_[2]
    real part_17_[2]
    real part_18_[2]
    real part_19_[2]
    real part_20_[2]
    real part_21_[2]
    real part_22_[2]

cdef struct Locals:
    real lambda_prevalence_[2]
    real total_
    real part_2_
    real shared_contacts_[2]
    real lambda_over_origin_
    real cumulative_slope_[2]
    real cumulative_slope_2_[2]
    real onset_[2]
    real total_3_
    real cumulative_slope_3_[2]
    real cumulative_slope_4_[2]
    real discount_
    real part_6_
    real discounted_slope_[2]
    real discounted_slope_2_[2]
    real active_tb_cost_slope_
    real total_4_
    real part_7_
    real latent_tb_cost_slope_
    real arrival_part_[2]
    real arrival_part_2_[2]
    real arrival_[2]
    real total_5_
    real part_9_
    real programme_cost_slope_
    real cases_slope_
    real tb_death_[2]
    real total_6_
    real deaths_slope_

# These never overlap, which lets the C compiler keep values in registers.
cdef extern from *:
    ctypedef Work* WorkPointer "struct Work *__restrict"
    ctypedef State* StatePointer "struct State *__restrict"

cdef inline real* curves(Work* w) noexcept nogil:
    return <real*>(w + 1)

cdef void setup(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t origin_at_
    w.part_0_ = w.f_ * (1.0 - w.arrival_reduction_)
    for origin_at_ in range(2):
        w.part_1_[origin_at_] = 1.0 - w.e_[origin_at_]
    w.progression_factor_ = lit(1.0)
    w.progression_to_J_ = 1.0 - w.q_
    w.part_3_ = w.sigma_L_ * w.treatment_factor_
    w.part_4_ = lit(1.0) / (w.nu_F_ * w.p_)
    for origin_at_ in range(2):
        w.recent_2000_[origin_at_] = w.cases_2000_[origin_at_] * w.part_4_ * (1.0 - w.r_[origin_at_])
    w.part_5_ = lit(1.0) / w.nu_F_
    for origin_at_ in range(2):
        w.latent_2000_[origin_at_] = w.cases_2000_[origin_at_] * w.part_5_ * (1.0 - w.r_[origin_at_]) + w.cases_2000_[origin_at_] * w.r_[origin_at_] / w.nu_L_[origin_at_]
    w.checked_6_ = lit(0.969)
    w.checked_5_ = lit(0.03)
    for origin_at_ in range(2):
        w.tb_exit_rate_[origin_at_] = w.mu_[origin_at_] + w.mu_d_ + w.phi_[origin_at_]
        w.initial_I_[origin_at_] = w.index_cases_[origin_at_] + w.cases_2000_[origin_at_] * w.q_ / w.tb_exit_rate_[origin_at_]
        w.initial_J_[origin_at_] = w.cases_2000_[origin_at_] * w.progression_to_J_ / w.tb_exit_rate_[origin_at_]
        w.initial_S_[origin_at_] = w.population_2000_[origin_at_] - w.initial_I_[origin_at_] - w.initial_J_[origin_at_] - w.latent_2000_[origin_at_]
        w.ill_2000_[origin_at_] = w.index_cases_[origin_at_] + w.cases_2000_[origin_at_] / w.tb_exit_rate_[origin_at_]
        w.initial_cumulative_[origin_at_] = w.ill_2000_[origin_at_] * (1.0 - w.r_[origin_at_])
        w.initial_cumulative_2_[origin_at_] = w.ill_2000_[origin_at_] * w.r_[origin_at_]
    w.corner_ = where_(w.cure_arrivals_is_on_, w.cure_start_, lit(2000.0))
    w.corner_2_ = where_(w.stop_transmission_is_on_, w.strategy_start_, lit(2000.0))
    w.corner_3_ = where_(w.fewer_infected_arrivals_is_on_, w.strategy_start_, lit(2000.0))
    w.corner_4_ = where_(w.treat_chronic_is_on_, w.strategy_start_, lit(2000.0))
    w.corner_5_ = lit(2000.001)
    for origin_at_ in range(2):
        w.part_18_[origin_at_] = w.mu_[origin_at_] + w.nu_L_[origin_at_]
        w.part_20_[origin_at_] = -w.tb_exit_rate_[origin_at_]
        w.part_21_[origin_at_] = w.nu_L_[origin_at_] * w.q_
        w.part_22_[origin_at_] = w.nu_L_[origin_at_] * w.progression_to_J_
        w.part_10_[origin_at_] = w.p_ * (w.nu_F_ - w.nu_L_[origin_at_])
    w.part_11_ = 1.0 - w.p_
    for origin_at_ in range(2):
        w.part_12_[origin_at_] = w.nu_F_ + w.sigma_F_[origin_at_] - w.nu_L_[origin_at_]
        w.part_16_[origin_at_] = w.recent_2000_[origin_at_] / w.latent_2000_[origin_at_]

cdef void segment(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t origin_at_
    w.fewer_infected_arrivals_strength_ = w.fewer_infected_arrivals_is_on_ * le_(w.strategy_start_, w.now)
    w.f_under_fewer_infected_arrivals_ = where_(w.fewer_infected_arrivals_strength_, w.part_0_, w.f_)
    w.cure_arrivals_strength_ = w.cure_arrivals_is_on_ * le_(w.cure_start_, w.now)
    w.cured_under_cure_arrivals_ = where_(w.cure_arrivals_strength_, w.cure_share_, w.cured_)
    w.arrival_to_L_ = w.f_under_fewer_infected_arrivals_ * (1.0 - w.cured_under_cure_arrivals_)
    w.arrival_to_S_ = 1.0 - w.f_under_fewer_infected_arrivals_ * (1.0 - w.cured_under_cure_arrivals_)
    w.stop_transmission_strength_ = w.stop_transmission_is_on_ * le_(w.strategy_start_, w.now)
    w.beta_under_stop_transmission_ = where_(w.stop_transmission_strength_, lit(0.0), w.beta_)
    w.treat_chronic_strength_ = w.treat_chronic_is_on_ * le_(w.strategy_start_, w.now)
    w.sigma_L_under_treat_chronic_ = where_(w.treat_chronic_strength_, w.part_3_, w.sigma_L_)
    w.checked_ = w.f_under_fewer_infected_arrivals_
    w.checked_2_ = 1.0 - w.f_under_fewer_infected_arrivals_
    w.checked_3_ = w.cured_under_cure_arrivals_
    w.checked_4_ = 1.0 - w.cured_under_cure_arrivals_
    w.part_8_ = w.cost_cure_ * w.cured_under_cure_arrivals_ * w.f_under_fewer_infected_arrivals_
    for origin_at_ in range(2):
        w.part_19_[origin_at_] = w.part_18_[origin_at_] + w.sigma_L_under_treat_chronic_
        w.part_13_[origin_at_] = w.part_12_[origin_at_] - w.sigma_L_under_treat_chronic_
        w.part_14_[origin_at_] = w.p_ * (w.sigma_F_[origin_at_] - w.sigma_L_under_treat_chronic_)
    w.part_15_ = lt_(w.at, lit(2000.001))
    for origin_at_ in range(2):
        w.part_17_[origin_at_] = where_(w.part_15_, w.part_16_[origin_at_], w.g_)

cdef void at_time(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    pass

cdef void initial(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t origin_at_
    y.period_ = lit(0.0)
    y.active_tb_cost_ = lit(0.0)
    y.latent_tb_cost_ = lit(0.0)
    y.programme_cost_ = lit(0.0)
    y.cases_ = lit(0.0)
    y.deaths_ = lit(0.0)
    for origin_at_ in range(2):
        y.S_[origin_at_] = w.initial_S_[origin_at_]
        y.L_[origin_at_] = w.latent_2000_[origin_at_]
        y.I_[origin_at_] = w.initial_I_[origin_at_]
        y.J_[origin_at_] = w.initial_J_[origin_at_]
        y.cumulative_[origin_at_] = w.initial_cumulative_[origin_at_]
        y.cumulative_2_[origin_at_] = w.initial_cumulative_2_[origin_at_]
        y.cumulative_3_[origin_at_] = lit(0.0)
        y.cumulative_4_[origin_at_] = lit(0.0)
        y.cumulative_5_[origin_at_] = lit(0.0)
        y.cumulative_6_[origin_at_] = lit(0.0)
        y.discounted_[origin_at_] = lit(0.0)
        y.discounted_2_[origin_at_] = lit(0.0)

cdef void rhs(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    cdef Py_ssize_t origin_at_, other_origin_at_
    for origin_at_ in range(2):
        w.N_[origin_at_] = y.I_[origin_at_] + y.J_[origin_at_] + y.L_[origin_at_] + y.S_[origin_at_]
    w.total_2_ = lit(0.0)
    for origin_at_ in range(2):
        w.total_2_ += w.N_[origin_at_]
    w.birth_count_ = w.rho_ * w.total_2_
    w.birth_entering_ = w.birth_count_
    w.birth_into_S_ = w.birth_count_
    w.arrival_count_ = w.alpha_ * w.total_2_
    w.arrival_entering_ = w.arrival_count_
    w.arrival_into_L_ = w.arrival_count_ * w.arrival_to_L_
    w.arrival_into_S_ = w.arrival_count_ * w.arrival_to_S_
    for origin_at_ in range(2):
        local.lambda_prevalence_[origin_at_] = ratio_(y.I_[origin_at_], w.N_[origin_at_])
    local.total_ = lit(0.0)
    for origin_at_ in range(2):
        local.total_ += w.N_[origin_at_] * w.part_1_[origin_at_]
    local.part_2_ = lit(1.0) / local.total_
    for origin_at_ in range(2):
        local.shared_contacts_[origin_at_] = w.N_[origin_at_] * w.part_1_[origin_at_] * local.part_2_
    local.lambda_over_origin_ = lit(0.0)
    for other_origin_at_ in range(2):
        local.lambda_over_origin_ += local.lambda_prevalence_[other_origin_at_] * local.shared_contacts_[other_origin_at_]
    for origin_at_ in range(2):
        w.lambda_[origin_at_] = w.beta_under_stop_transmission_ * (w.e_[origin_at_] * local.lambda_prevalence_[origin_at_] + local.lambda_over_origin_ * w.part_1_[origin_at_])
        w.reinfection_rate_[origin_at_] = w.lambda_[origin_at_] * w.x_
        w.progression_rate_[origin_at_] = w.progression_factor_ * w.progression_mean_[origin_at_]
        w.acute_cure_rate_[origin_at_] = w.acute_cure_mean_[origin_at_] * w.progression_factor_
        dy.S_[origin_at_] = y.I_[origin_at_] * w.phi_[origin_at_] + y.J_[origin_at_] * w.phi_[origin_at_] + y.L_[origin_at_] * w.acute_cure_rate_[origin_at_] + y.L_[origin_at_] * w.sigma_L_under_treat_chronic_ - y.S_[origin_at_] * (w.lambda_[origin_at_] + w.mu_[origin_at_])
        dy.L_[origin_at_] = y.L_[origin_at_] * w.reinfection_rate_[origin_at_] + y.S_[origin_at_] * w.lambda_[origin_at_] - y.L_[origin_at_] * (w.acute_cure_rate_[origin_at_] + w.part_19_[origin_at_] + w.progression_rate_[origin_at_] + w.reinfection_rate_[origin_at_])
        dy.I_[origin_at_] = y.I_[origin_at_] * w.part_20_[origin_at_] + y.L_[origin_at_] * w.part_21_[origin_at_] + y.L_[origin_at_] * w.progression_rate_[origin_at_] * w.q_
        dy.J_[origin_at_] = y.J_[origin_at_] * w.part_20_[origin_at_] + y.L_[origin_at_] * w.part_22_[origin_at_] + y.L_[origin_at_] * w.progression_rate_[origin_at_] * w.progression_to_J_
    dy.S_[0] += w.birth_into_S_
    dy.S_[1] += w.arrival_into_S_
    dy.L_[1] += w.arrival_into_L_

cdef void flows(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t origin_at_
    if wanted & 0x128d:
        for origin_at_ in range(2):
            w.progression_from_L_[origin_at_] = y.L_[origin_at_] * w.progression_rate_[origin_at_]
    if wanted & 0x1316:
        for origin_at_ in range(2):
            w.reactivation_from_L_[origin_at_] = y.L_[origin_at_] * w.nu_L_[origin_at_]
    if wanted & 0x400:
        for origin_at_ in range(2):
            w.acute_cure_from_L_[origin_at_] = y.L_[origin_at_] * w.acute_cure_rate_[origin_at_]
            w.chronic_cure_from_L_[origin_at_] = y.L_[origin_at_] * w.sigma_L_under_treat_chronic_
    if wanted & 0x2000:
        for origin_at_ in range(2):
            w.tb_death_from_I_[origin_at_] = y.I_[origin_at_] * w.mu_d_
            w.tb_death_from_J_[origin_at_] = y.J_[origin_at_] * w.mu_d_

cdef void track(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    cdef Py_ssize_t origin_at_
    if wanted & 0x1:
        for origin_at_ in range(2):
            local.cumulative_slope_[origin_at_] = w.progression_from_L_[origin_at_] - y.cumulative_[origin_at_] * w.tb_exit_rate_[origin_at_]
    if wanted & 0x2:
        for origin_at_ in range(2):
            local.cumulative_slope_2_[origin_at_] = w.reactivation_from_L_[origin_at_] - y.cumulative_2_[origin_at_] * w.tb_exit_rate_[origin_at_]
    if wanted & 0x1204:
        for origin_at_ in range(2):
            local.onset_[origin_at_] = w.progression_from_L_[origin_at_] + w.reactivation_from_L_[origin_at_]
        local.total_3_ = lit(0.0)
        for origin_at_ in range(2):
            local.total_3_ += local.onset_[origin_at_]
    if wanted & 0x20:
        for origin_at_ in range(2):
            local.cumulative_slope_3_[origin_at_] = y.cumulative_[origin_at_] * w.mu_d_
    if wanted & 0x40:
        for origin_at_ in range(2):
            local.cumulative_slope_4_[origin_at_] = y.cumulative_2_[origin_at_] * w.mu_d_
    if wanted & 0x3f80:
        local.discount_ = exp_(-0.02955880224154443 * (w.t - 1999.2))
    if wanted & 0x380:
        local.part_6_ = w.cost_active_ * local.discount_
    if wanted & 0x80:
        for origin_at_ in range(2):
            local.discounted_slope_[origin_at_] = local.part_6_ * w.progression_from_L_[origin_at_]
    if wanted & 0x100:
        for origin_at_ in range(2):
            local.discounted_slope_2_[origin_at_] = local.part_6_ * w.reactivation_from_L_[origin_at_]
    if wanted & 0x200:
        local.active_tb_cost_slope_ = local.part_6_ * local.total_3_
    if wanted & 0x400:
        local.part_7_ = w.cost_latent_ * local.discount_
        local.total_4_ = lit(0.0)
        for origin_at_ in range(2):
            local.total_4_ += w.acute_cure_from_L_[origin_at_] + w.chronic_cure_from_L_[origin_at_]
        local.latent_tb_cost_slope_ = local.part_7_ * local.total_4_
    if wanted & 0x800:
        local.part_9_ = local.discount_ * w.part_8_
        for origin_at_ in range(2):
            local.arrival_part_2_[origin_at_] = where_(w.in_origin_foreign_[origin_at_], w.arrival_into_S_, lit(0.0))
            local.arrival_part_[origin_at_] = where_(w.in_origin_foreign_[origin_at_], w.arrival_into_L_, lit(0.0))
            local.arrival_[origin_at_] = local.arrival_part_2_[origin_at_] + local.arrival_part_[origin_at_]
        local.total_5_ = lit(0.0)
        for origin_at_ in range(2):
            local.total_5_ += local.arrival_[origin_at_]
        local.programme_cost_slope_ = local.part_9_ * local.total_5_
    if wanted & 0x1000:
        local.cases_slope_ = local.discount_ * local.total_3_
    if wanted & 0x2000:
        for origin_at_ in range(2):
            local.tb_death_[origin_at_] = w.tb_death_from_I_[origin_at_] + w.tb_death_from_J_[origin_at_]
        local.total_6_ = lit(0.0)
        for origin_at_ in range(2):
            local.total_6_ += local.tb_death_[origin_at_]
        local.deaths_slope_ = local.discount_ * local.total_6_
    if wanted & 0x1:
        for origin_at_ in range(2):
            dy.cumulative_[origin_at_] = local.cumulative_slope_[origin_at_]
    if wanted & 0x2:
        for origin_at_ in range(2):
            dy.cumulative_2_[origin_at_] = local.cumulative_slope_2_[origin_at_]
    if wanted & 0x4:
        dy.period_ = local.total_3_
    if wanted & 0x8:
        for origin_at_ in range(2):
            dy.cumulative_3_[origin_at_] = w.progression_from_L_[origin_at_]
    if wanted & 0x10:
        for origin_at_ in range(2):
            dy.cumulative_4_[origin_at_] = w.reactivation_from_L_[origin_at_]
    if wanted & 0x20:
        for origin_at_ in range(2):
            dy.cumulative_5_[origin_at_] = local.cumulative_slope_3_[origin_at_]
    if wanted & 0x40:
        for origin_at_ in range(2):
            dy.cumulative_6_[origin_at_] = local.cumulative_slope_4_[origin_at_]
    if wanted & 0x80:
        for origin_at_ in range(2):
            dy.discounted_[origin_at_] = local.discounted_slope_[origin_at_]
    if wanted & 0x100:
        for origin_at_ in range(2):
            dy.discounted_2_[origin_at_] = local.discounted_slope_2_[origin_at_]
    if wanted & 0x200:
        dy.active_tb_cost_ = local.active_tb_cost_slope_
    if wanted & 0x400:
        dy.latent_tb_cost_ = local.latent_tb_cost_slope_
    if wanted & 0x800:
        dy.programme_cost_ = local.programme_cost_slope_
    if wanted & 0x1000:
        dy.cases_ = local.cases_slope_
    if wanted & 0x2000:
        dy.deaths_ = local.deaths_slope_

cdef void report(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    cdef Py_ssize_t origin_at_
    if wanted & 0x70000:
        for origin_at_ in range(2):
            w.progression_from_L_[origin_at_] = y.L_[origin_at_] * w.progression_rate_[origin_at_]
    if wanted & 0xb0000:
        for origin_at_ in range(2):
            w.reactivation_from_L_[origin_at_] = y.L_[origin_at_] * w.nu_L_[origin_at_]
    if wanted & 0x30000:
        for origin_at_ in range(2):
            local.onset_[origin_at_] = w.progression_from_L_[origin_at_] + w.reactivation_from_L_[origin_at_]
    if wanted & 0x10000:
        local.total_3_ = lit(0.0)
        for origin_at_ in range(2):
            local.total_3_ += local.onset_[origin_at_]
        w.incidence_ = 1000000.0 * local.total_3_ / w.total_2_
    if wanted & 0x20000:
        for origin_at_ in range(2):
            w.incidence_by_origin_[origin_at_] = 1000000.0 * local.onset_[origin_at_] / w.N_[origin_at_]
    if wanted & 0x40000:
        for origin_at_ in range(2):
            w.acute_incidence_[origin_at_] = 1000000.0 * w.progression_from_L_[origin_at_] / w.N_[origin_at_]
    if wanted & 0x80000:
        for origin_at_ in range(2):
            w.reactivation_incidence_[origin_at_] = 1000000.0 * w.reactivation_from_L_[origin_at_] / w.N_[origin_at_]
    if wanted & 0x100000:
        w.total_cost_ = y.active_tb_cost_ + y.latent_tb_cost_ + y.programme_cost_

# For agents: an expression's value for one person, and its greatest value over ranges of people.
include "bounds.pxi"

cdef double person_value(
    int which, Work* w, State* y, const int* level, const double* person, Draw draw, void* stream
) noexcept nogil:
    cdef int origin_at_ = level[0]
    if which == 0:
        return w.part_10_[origin_at_] / (w.p_ + w.part_11_ * exp_(person[1] * w.part_13_[origin_at_]))
    elif which == 1:
        return w.part_14_[origin_at_] / (w.p_ + w.part_11_ * exp_(person[1] * w.part_13_[origin_at_]))
    elif which == 2:
        return where_(draw(stream, 9, w.part_17_[origin_at_], 0, 0), lit(0.0), lit(50.0))
    return NAN

cdef double person_bound(
    int which, Work* w, State* y, const int* level, const double* low, const double* high
) noexcept nogil:
    cdef int origin_at_ = level[0]
    if which == 0:
        return bound_mul(exactly(w.part_10_[origin_at_]), bound_pow(bound_add(exactly(w.p_), bound_mul(exactly(w.part_11_), bound_exp(bound_mul(between(low[1], high[1]), exactly(w.part_13_[origin_at_]))))), exactly(-1.0))).high
    elif which == 1:
        return bound_mul(exactly(w.part_14_[origin_at_]), bound_pow(bound_add(exactly(w.p_), bound_mul(exactly(w.part_11_), bound_exp(bound_mul(between(low[1], high[1]), exactly(w.part_13_[origin_at_]))))), exactly(-1.0))).high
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
