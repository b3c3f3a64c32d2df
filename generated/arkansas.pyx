# Emitted by tbcompile from a spec. Do not edit.
# `real` is one double, or one for each SIMD lane. The engine calls:
#   setup, once a run;  segment, at each breakpoint in time;  at_time, when t changes;
#   rhs, flows and track, for the derivatives of people and of trackers;  report, for each row.
# `wanted` has a bit for each tracker or output that the run asks for.
include "lanes.pxi"

cdef struct State "State":
    real S_[8][2]
    real E_[8][2]
    real L_[8][2]
    real R_[8][2]
    real I_[8][2][3]
    real period_
    real period_2_
    real period_3_[8]
    real period_4_[8]
    real period_5_[2]
    real cases_
    real deaths_

cdef struct Work "Work":
    real t
    real now
    real at
    real before
    real infection_factor_
    real infection_recent_[8][2]
    real infection_from_S_[8][2]
    real reinfection_recent_[8][2]
    real reinfection_from_L_[8][2]
    real k_
    real chi_
    real p_weights_[8][108]
    real p_pieces_
    real p_ages_[8][108]
    real p_[8]
    real in_form_smear_positive_[3]
    real pulmonary_
    real h_weights_[8][108]
    real h_pieces_
    real h_ages_[8][108]
    real h_[8]
    real in_form_smear_negative_[3]
    real in_form_extrapulmonary_[3]
    real forms_[8][3]
    real first_outcome_to_I_[8][3]
    real shares_[8]
    real first_outcome_to_L_[8]
    real sigma_weights_[8][108]
    real sigma_pieces_
    real sigma_ages_[8][108]
    real sigma_[8]
    real later_outcome_to_I_[8][3]
    real shares_2_[8]
    real later_outcome_to_L_[8]
    real reactivation_factor_
    real reactivation_mean_[8][2]
    real reactivation_rate_[8][2]
    real gamma_
    real mu_tb_
    real arrival_recent_[8][2]
    real arrival_from_S_[8][2]
    real active_on_arrival_
    real arrival_to_I_[8][3]
    real latent_[8][2]
    real arrival_to_S_[8][2]
    real investigation_recent_[8][2][3]
    real investigation_from_I_[8][2][3]
    real listed_recent_[8][2]
    real listed_from_S_[8][2]
    real listed_recent_2_[8][2]
    real listed_from_E_[8][2]
    real listed_recent_3_[8][2]
    real listed_from_L_[8][2]
    real listed_recent_4_[8][2]
    real listed_from_R_[8][2]
    real listed_recent_5_[8][2][3]
    real listed_from_I_[8][2][3]
    real traced_recent_[8][2]
    real traced_from_S_[8][2]
    real traced_recent_2_[8][2]
    real traced_from_E_[8][2]
    real traced_recent_3_[8][2]
    real traced_from_L_[8][2]
    real traced_recent_4_[8][2]
    real traced_from_R_[8][2]
    real traced_recent_5_[8][2][3]
    real traced_from_I_[8][2][3]
    real ill_recent_[8][2][3]
    real ill_from_I_[8][2][3]
    real infected_recent_[8][2]
    real infected_from_E_[8][2]
    real infected_recent_2_[8][2]
    real infected_from_L_[8][2]
    real infected_recent_3_[8][2]
    real infected_from_R_[8][2]
    real positive_recent_[8][2]
    real positive_from_E_[8][2]
    real positive_recent_2_[8][2]
    real positive_from_L_[8][2]
    real positive_recent_3_[8][2]
    real positive_from_R_[8][2]
    real retested_recent_[8][2]
    real retested_from_S_[8][2]
    real retested_recent_2_[8][2]
    real retested_from_E_[8][2]
    real retested_recent_3_[8][2]
    real retested_from_L_[8][2]
    real retested_recent_4_[8][2]
    real retested_from_R_[8][2]
    real retested_recent_5_[8][2][3]
    real retested_from_I_[8][2][3]
    real ill_at_retest_recent_[8][2][3]
    real ill_at_retest_from_I_[8][2][3]
    real positive_at_retest_recent_[8][2]
    real positive_at_retest_from_E_[8][2]
    real positive_at_retest_recent_2_[8][2]
    real positive_at_retest_from_L_[8][2]
    real positive_at_retest_recent_3_[8][2]
    real positive_at_retest_from_R_[8][2]
    real found_recent_[8][2][3]
    real found_from_I_[8][2][3]
    real started_recent_[8][2]
    real started_from_S_[8][2]
    real started_recent_2_[8][2]
    real started_from_E_[8][2]
    real started_recent_3_[8][2]
    real started_from_L_[8][2]
    real started_recent_4_[8][2]
    real started_from_R_[8][2]
    real started_recent_5_[8][2][3]
    real started_from_I_[8][2][3]
    real completed_recent_[8][2]
    real completed_from_E_[8][2]
    real completed_recent_2_[8][2]
    real completed_from_L_[8][2]
    real completed_recent_3_[8][2]
    real completed_from_R_[8][2]
    real abandon_outbreaks_is_on_
    real abandon_outbreaks_strength_
    real prevalence_2000_
    real total_[8][2]
    real N_[8][2]
    real total_3_
    real total_4_
    real outbreak_rate_
    real ageing_[8]
    real infectiousness_[3]
    real diagnosis_sensitivity_
    real beta_home_
    real beta_place_
    real beta_community_
    real r_50_
    real r_
    real investigation_is_on_
    real programme_start_
    real investigation_strength_
    real coverage_pieces_
    real coverage_piece_
    real coverage_
    real priority_[3]
    real tracing_pieces_
    real tracing_piece_
    real tracing_
    real test_sensitivity_
    real uptake_pieces_
    real uptake_piece_
    real uptake_
    real completion_pieces_
    real completion_piece_
    real completion_
    real sampled_
    real named_
    real shares_3_[8]
    real checked_[8]
    real shares_4_[8]
    real checked_3_[8][2]
    real checked_2_[8][2]
    real checked_5_
    real checked_4_
    real diagnosis_from_I_[8][2][3]
    real total_2_[8][2]
    real total_7_
    real total_8_[8]
    real total_9_[8]
    real total_10_[2]
    real cases_slope_
    real tb_death_from_I_[8][2][3]
    real total_11_
    real deaths_slope_
    real residents_[8][2]
    real initial_E_[8][2]
    real initial_L_[8][2]
    real total_5_
    real notified_2000_[8]
    real total_6_
    real h_weights_2_[8][108]
    real h_ages_2_[8][108]
    real h_2_[8]
    real forms_2_[8][3]
    real initial_I_[8][2][3]
    real corner_
    real corner_2_
    real corner_3_
    real corner_4_
    real corner_5_
    real corner_6_
    real corner_7_
    real part_0_
    real part_1_[3]
    real part_2_[8]
    real part_3_[8]
    real part_4_[8]
    real part_5_
    real part_6_
    real part_7_[8]
    real part_8_[8]
    real part_9_
    real part_10_[8]
    real part_11_[8]
    real part_12_
    real part_13_[8]
    real part_14_[8][3]
    real part_15_
    real part_16_
    real part_17_
    real part_18_
    real part_19_
    real part_20_
    real part_21_[3]
    real part_22_
    real part_23_[8]
    real part_24_[8]
    real part_25_[8]
    real part_26_
    real part_27_[8]
    real part_28_[8]
    real part_29_[8][3]
    real part_30_[8][2]
    real part_31_[8][3]

cdef struct Locals:
    real total_[8][2]
    real total_4_
    real total_2_[8][2]
    real total_7_
    real total_8_[8]
    real total_9_[8]
    real total_10_[2]
    real cases_slope_
    real total_11_
    real deaths_slope_
    real part_28_[8]
    real part_30_[8][2]

# These never overlap, which lets the C compiler keep values in registers.
cdef extern from *:
    ctypedef Work* WorkPointer "struct Work *__restrict"
    ctypedef State* StatePointer "struct State *__restrict"

cdef inline real* curves(Work* w) noexcept nogil:
    return <real*>(w + 1)

cdef void setup(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t age_at_, origin_at_, form_at_, node0_at_, node1_at_, node2_at_, node4_at_
    w.infection_factor_ = lit(0.0)
    for age_at_ in range(8):
        w.p_[age_at_] = lit(0.0)
        for node1_at_ in range(108):
            w.p_[age_at_] += w.p_weights_[age_at_][node1_at_] * lookup_(curves(w), w.p_pieces_, w.p_ages_[age_at_][node1_at_])
        w.h_[age_at_] = lit(0.0)
        for node0_at_ in range(108):
            w.h_[age_at_] += w.h_weights_[age_at_][node0_at_] * lookup_(curves(w), w.h_pieces_, w.h_ages_[age_at_][node0_at_])
    w.part_0_ = 1.0 - w.pulmonary_
    for form_at_ in range(3):
        w.part_1_[form_at_] = where_(w.in_form_extrapulmonary_[form_at_], w.part_0_, lit(0.0))
    for age_at_ in range(8):
        w.part_2_[age_at_] = w.pulmonary_ * (1.0 - w.h_[age_at_])
        w.part_3_[age_at_] = w.h_[age_at_] * w.pulmonary_
        for form_at_ in range(3):
            w.forms_[age_at_][form_at_] = w.part_1_[form_at_] + where_(w.in_form_smear_negative_[form_at_], w.part_2_[age_at_], lit(0.0)) + where_(w.in_form_smear_positive_[form_at_], w.part_3_[age_at_], lit(0.0))
        for form_at_ in range(3):
            w.first_outcome_to_I_[age_at_][form_at_] = w.forms_[age_at_][form_at_] * w.p_[age_at_]
        w.shares_[age_at_] = lit(0.0)
        for form_at_ in range(3):
            w.shares_[age_at_] += w.first_outcome_to_I_[age_at_][form_at_]
        w.first_outcome_to_L_[age_at_] = 1.0 - (w.chi_ + w.shares_[age_at_])
        w.sigma_[age_at_] = lit(0.0)
        for node2_at_ in range(108):
            w.sigma_[age_at_] += w.sigma_weights_[age_at_][node2_at_] * lookup_(curves(w), w.sigma_pieces_, w.sigma_ages_[age_at_][node2_at_])
        w.part_4_[age_at_] = w.p_[age_at_] * (1.0 - w.sigma_[age_at_])
        for form_at_ in range(3):
            w.later_outcome_to_I_[age_at_][form_at_] = w.forms_[age_at_][form_at_] * w.part_4_[age_at_]
        w.shares_2_[age_at_] = lit(0.0)
        for form_at_ in range(3):
            w.shares_2_[age_at_] += w.later_outcome_to_I_[age_at_][form_at_]
        w.later_outcome_to_L_[age_at_] = 1.0 - w.shares_2_[age_at_]
    w.reactivation_factor_ = lit(1.0)
    for age_at_ in range(8):
        for form_at_ in range(3):
            w.arrival_to_I_[age_at_][form_at_] = w.active_on_arrival_ * w.forms_[age_at_][form_at_]
    w.part_5_ = 1.0 - w.active_on_arrival_
    for age_at_ in range(8):
        for origin_at_ in range(2):
            w.arrival_to_S_[age_at_][origin_at_] = w.part_5_ - w.latent_[age_at_][origin_at_]
    w.part_6_ = 3.0 * w.prevalence_2000_
    for age_at_ in range(8):
        w.shares_3_[age_at_] = lit(0.0)
        for form_at_ in range(3):
            w.shares_3_[age_at_] += w.forms_[age_at_][form_at_]
        w.checked_[age_at_] = 1e-09 - abs_(w.shares_3_[age_at_] - 1.0)
        w.shares_4_[age_at_] = lit(0.0)
        for form_at_ in range(3):
            w.shares_4_[age_at_] += w.arrival_to_I_[age_at_][form_at_]
        w.part_7_[age_at_] = 1e-09 - abs_(w.shares_4_[age_at_] - w.active_on_arrival_)
        for origin_at_ in range(2):
            w.checked_3_[age_at_][origin_at_] = w.part_7_[age_at_]
        w.part_8_[age_at_] = w.part_5_ + w.shares_4_[age_at_]
        for origin_at_ in range(2):
            w.checked_2_[age_at_][origin_at_] = w.part_8_[age_at_]
    w.checked_5_ = lit(8.0)
    w.checked_4_ = lit(2012.0)
    for age_at_ in range(8):
        for origin_at_ in range(2):
            w.initial_E_[age_at_][origin_at_] = lit(0.0)
            w.initial_L_[age_at_][origin_at_] = w.latent_[age_at_][origin_at_] * w.residents_[age_at_][origin_at_]
    w.total_5_ = lit(0.0)
    for age_at_ in range(8):
        for origin_at_ in range(2):
            w.total_5_ += w.residents_[age_at_][origin_at_]
    w.total_6_ = lit(0.0)
    for age_at_ in range(8):
        for origin_at_ in range(2):
            w.total_6_ += w.notified_2000_[age_at_] * w.residents_[age_at_][origin_at_]
    for age_at_ in range(8):
        w.h_2_[age_at_] = lit(0.0)
        for node4_at_ in range(108):
            w.h_2_[age_at_] += w.h_weights_2_[age_at_][node4_at_] * lookup_(curves(w), w.h_pieces_, w.h_ages_2_[age_at_][node4_at_])
        w.part_10_[age_at_] = w.pulmonary_ * (1.0 - w.h_2_[age_at_])
        w.part_11_[age_at_] = w.h_2_[age_at_] * w.pulmonary_
        for form_at_ in range(3):
            w.forms_2_[age_at_][form_at_] = w.part_1_[form_at_] + where_(w.in_form_smear_negative_[form_at_], w.part_10_[age_at_], lit(0.0)) + where_(w.in_form_smear_positive_[form_at_], w.part_11_[age_at_], lit(0.0))
    w.part_12_ = w.prevalence_2000_ * w.total_5_ / w.total_6_
    for age_at_ in range(8):
        w.part_13_[age_at_] = w.notified_2000_[age_at_] * w.part_12_
        for form_at_ in range(3):
            w.part_14_[age_at_][form_at_] = w.forms_2_[age_at_][form_at_] * w.part_13_[age_at_]
        for origin_at_ in range(2):
            for form_at_ in range(3):
                w.initial_I_[age_at_][origin_at_][form_at_] = w.part_14_[age_at_][form_at_] * w.residents_[age_at_][origin_at_]
    w.corner_ = where_(w.investigation_is_on_, w.programme_start_, lit(2000.0))
    w.corner_2_ = where_(w.abandon_outbreaks_is_on_, lit(2000.0), lit(2000.0))
    w.corner_7_ = lit(2001.0)
    w.part_22_ = w.chi_ * w.k_
    for age_at_ in range(8):
        w.part_23_[age_at_] = -(w.ageing_[age_at_] + w.k_)
        w.part_24_[age_at_] = w.first_outcome_to_L_[age_at_] * w.k_
        w.part_25_[age_at_] = w.k_ * w.later_outcome_to_L_[age_at_]
    w.part_26_ = w.gamma_ + w.mu_tb_
    for age_at_ in range(8):
        w.part_27_[age_at_] = w.ageing_[age_at_] + w.part_26_
        for form_at_ in range(3):
            w.part_29_[age_at_][form_at_] = w.first_outcome_to_I_[age_at_][form_at_] * w.k_
        for form_at_ in range(3):
            w.part_31_[age_at_][form_at_] = w.k_ * w.later_outcome_to_I_[age_at_][form_at_]
    w.part_15_ = where_(w.in_form_extrapulmonary_[0], w.part_0_, lit(0.0))
    w.part_16_ = where_(w.in_form_extrapulmonary_[1], w.part_0_, lit(0.0))
    w.part_17_ = where_(w.in_form_extrapulmonary_[2], w.part_0_, lit(0.0))
    w.part_18_ = 0.02 * w.r_50_
    w.part_19_ = 0.0024 * (w.r_ - w.r_50_)

cdef void segment(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t form_at_
    w.abandon_outbreaks_strength_ = w.abandon_outbreaks_is_on_ * le_(lit(2000.0), w.now)
    w.investigation_strength_ = w.investigation_is_on_ * le_(w.programme_start_, w.now)
    w.coverage_piece_ = locate_(curves(w), w.coverage_pieces_, w.now)
    w.coverage_ = fetch_(curves(w), 2.0 + w.coverage_piece_)
    w.tracing_piece_ = locate_(curves(w), w.tracing_pieces_, w.now)
    w.tracing_ = fetch_(curves(w), 2.0 + w.tracing_piece_)
    w.uptake_piece_ = locate_(curves(w), w.uptake_pieces_, w.now)
    w.uptake_ = fetch_(curves(w), 2.0 + w.uptake_piece_)
    w.completion_piece_ = locate_(curves(w), w.completion_pieces_, w.now)
    w.completion_ = fetch_(curves(w), 2.0 + w.completion_piece_)
    w.part_9_ = le_(lit(2001.0), w.at)
    w.corner_3_ = fetch_(curves(w), w.coverage_piece_)
    w.corner_4_ = fetch_(curves(w), w.tracing_piece_)
    w.corner_5_ = fetch_(curves(w), w.uptake_piece_)
    w.corner_6_ = fetch_(curves(w), w.completion_piece_)
    w.part_20_ = w.coverage_ * w.investigation_strength_
    for form_at_ in range(3):
        w.part_21_[form_at_] = where_(w.investigation_strength_, w.part_20_ * w.priority_[form_at_], lit(0.0))

cdef void at_time(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    pass

cdef void initial(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t age_at_, origin_at_, form_at_
    y.period_ = lit(0.0)
    y.period_2_ = lit(0.0)
    y.cases_ = lit(0.0)
    y.deaths_ = lit(0.0)
    for age_at_ in range(8):
        y.period_3_[age_at_] = lit(0.0)
        y.period_4_[age_at_] = lit(0.0)
        for origin_at_ in range(2):
            y.S_[age_at_][origin_at_] = w.residents_[age_at_][origin_at_]
        for origin_at_ in range(2):
            y.E_[age_at_][origin_at_] = w.initial_E_[age_at_][origin_at_]
        for origin_at_ in range(2):
            y.L_[age_at_][origin_at_] = w.initial_L_[age_at_][origin_at_]
        for origin_at_ in range(2):
            y.R_[age_at_][origin_at_] = w.initial_E_[age_at_][origin_at_]
        for origin_at_ in range(2):
            for form_at_ in range(3):
                y.I_[age_at_][origin_at_][form_at_] = w.initial_I_[age_at_][origin_at_][form_at_]
    for origin_at_ in range(2):
        y.period_5_[origin_at_] = lit(0.0)

cdef void rhs(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    cdef Py_ssize_t age_at_, origin_at_, form_at_
    for age_at_ in range(8):
        for origin_at_ in range(2):
            w.infection_from_S_[age_at_][origin_at_] = w.infection_recent_[age_at_][origin_at_]
            w.reinfection_from_L_[age_at_][origin_at_] = w.reinfection_recent_[age_at_][origin_at_]
            w.reactivation_rate_[age_at_][origin_at_] = w.reactivation_factor_ * w.reactivation_mean_[age_at_][origin_at_]
            w.arrival_from_S_[age_at_][origin_at_] = w.arrival_recent_[age_at_][origin_at_]
            for form_at_ in range(3):
                w.investigation_from_I_[age_at_][origin_at_][form_at_] = w.investigation_recent_[age_at_][origin_at_][form_at_]
            w.listed_from_S_[age_at_][origin_at_] = w.listed_recent_[age_at_][origin_at_]
            w.listed_from_E_[age_at_][origin_at_] = w.listed_recent_2_[age_at_][origin_at_]
            w.listed_from_L_[age_at_][origin_at_] = w.listed_recent_3_[age_at_][origin_at_]
            w.listed_from_R_[age_at_][origin_at_] = w.listed_recent_4_[age_at_][origin_at_]
            for form_at_ in range(3):
                w.listed_from_I_[age_at_][origin_at_][form_at_] = w.listed_recent_5_[age_at_][origin_at_][form_at_]
            w.traced_from_S_[age_at_][origin_at_] = w.traced_recent_[age_at_][origin_at_]
            w.traced_from_E_[age_at_][origin_at_] = w.traced_recent_2_[age_at_][origin_at_]
            w.traced_from_L_[age_at_][origin_at_] = w.traced_recent_3_[age_at_][origin_at_]
            w.traced_from_R_[age_at_][origin_at_] = w.traced_recent_4_[age_at_][origin_at_]
            for form_at_ in range(3):
                w.traced_from_I_[age_at_][origin_at_][form_at_] = w.traced_recent_5_[age_at_][origin_at_][form_at_]
            for form_at_ in range(3):
                w.ill_from_I_[age_at_][origin_at_][form_at_] = w.ill_recent_[age_at_][origin_at_][form_at_]
            w.infected_from_E_[age_at_][origin_at_] = w.infected_recent_[age_at_][origin_at_]
            w.infected_from_L_[age_at_][origin_at_] = w.infected_recent_2_[age_at_][origin_at_]
            w.infected_from_R_[age_at_][origin_at_] = w.infected_recent_3_[age_at_][origin_at_]
            w.positive_from_E_[age_at_][origin_at_] = w.positive_recent_[age_at_][origin_at_]
            w.positive_from_L_[age_at_][origin_at_] = w.positive_recent_2_[age_at_][origin_at_]
            w.positive_from_R_[age_at_][origin_at_] = w.positive_recent_3_[age_at_][origin_at_]
            w.retested_from_S_[age_at_][origin_at_] = w.retested_recent_[age_at_][origin_at_]
            w.retested_from_E_[age_at_][origin_at_] = w.retested_recent_2_[age_at_][origin_at_]
    for age_at_ in range(8):
        for origin_at_ in range(2):
            w.retested_from_L_[age_at_][origin_at_] = w.retested_recent_3_[age_at_][origin_at_]
            w.retested_from_R_[age_at_][origin_at_] = w.retested_recent_4_[age_at_][origin_at_]
            for form_at_ in range(3):
                w.retested_from_I_[age_at_][origin_at_][form_at_] = w.retested_recent_5_[age_at_][origin_at_][form_at_]
            for form_at_ in range(3):
                w.ill_at_retest_from_I_[age_at_][origin_at_][form_at_] = w.ill_at_retest_recent_[age_at_][origin_at_][form_at_]
            w.positive_at_retest_from_E_[age_at_][origin_at_] = w.positive_at_retest_recent_[age_at_][origin_at_]
            w.positive_at_retest_from_L_[age_at_][origin_at_] = w.positive_at_retest_recent_2_[age_at_][origin_at_]
            w.positive_at_retest_from_R_[age_at_][origin_at_] = w.positive_at_retest_recent_3_[age_at_][origin_at_]
            for form_at_ in range(3):
                w.found_from_I_[age_at_][origin_at_][form_at_] = w.found_recent_[age_at_][origin_at_][form_at_]
            w.started_from_S_[age_at_][origin_at_] = w.started_recent_[age_at_][origin_at_]
            w.started_from_E_[age_at_][origin_at_] = w.started_recent_2_[age_at_][origin_at_]
            w.started_from_L_[age_at_][origin_at_] = w.started_recent_3_[age_at_][origin_at_]
            w.started_from_R_[age_at_][origin_at_] = w.started_recent_4_[age_at_][origin_at_]
            for form_at_ in range(3):
                w.started_from_I_[age_at_][origin_at_][form_at_] = w.started_recent_5_[age_at_][origin_at_][form_at_]
            w.completed_from_E_[age_at_][origin_at_] = w.completed_recent_[age_at_][origin_at_]
            w.completed_from_L_[age_at_][origin_at_] = w.completed_recent_2_[age_at_][origin_at_]
            w.completed_from_R_[age_at_][origin_at_] = w.completed_recent_3_[age_at_][origin_at_]
            local.total_[age_at_][origin_at_] = lit(0.0)
            for form_at_ in range(3):
                local.total_[age_at_][origin_at_] += y.I_[age_at_][origin_at_][form_at_]
            w.N_[age_at_][origin_at_] = y.E_[age_at_][origin_at_] + y.L_[age_at_][origin_at_] + y.R_[age_at_][origin_at_] + y.S_[age_at_][origin_at_] + local.total_[age_at_][origin_at_]
    w.total_3_ = lit(0.0)
    for age_at_ in range(8):
        for origin_at_ in range(2):
            w.total_3_ += w.N_[age_at_][origin_at_]
    local.total_4_ = lit(0.0)
    for age_at_ in range(8):
        for origin_at_ in range(2):
            for form_at_ in range(3):
                local.total_4_ += y.I_[age_at_][origin_at_][form_at_]
    w.outbreak_rate_ = where_(w.abandon_outbreaks_strength_, w.abandon_outbreaks_strength_ * min_(lit(0.0), w.part_6_ * w.total_3_ - local.total_4_), lit(0.0))
    for age_at_ in range(8):
        local.part_28_[age_at_] = -(w.outbreak_rate_ + w.part_27_[age_at_])
        for origin_at_ in range(2):
            local.part_30_[age_at_][origin_at_] = y.L_[age_at_][origin_at_] * w.reactivation_rate_[age_at_][origin_at_]
        for origin_at_ in range(2):
            dy.S_[age_at_][origin_at_] = w.completed_from_E_[age_at_][origin_at_] + w.completed_from_L_[age_at_][origin_at_] + w.completed_from_R_[age_at_][origin_at_] + y.E_[age_at_][origin_at_] * w.part_22_ + w.arrival_from_S_[age_at_][origin_at_] * w.arrival_to_S_[age_at_][origin_at_] - w.arrival_from_S_[age_at_][origin_at_] - w.infection_from_S_[age_at_][origin_at_] - w.listed_from_S_[age_at_][origin_at_] - w.retested_from_S_[age_at_][origin_at_] - w.started_from_S_[age_at_][origin_at_] - w.traced_from_S_[age_at_][origin_at_] - y.S_[age_at_][origin_at_] * w.ageing_[age_at_]
        for origin_at_ in range(2):
            dy.E_[age_at_][origin_at_] = w.infection_from_S_[age_at_][origin_at_] + y.E_[age_at_][origin_at_] * w.part_23_[age_at_] - w.completed_from_E_[age_at_][origin_at_] - w.infected_from_E_[age_at_][origin_at_] - w.listed_from_E_[age_at_][origin_at_] - w.positive_at_retest_from_E_[age_at_][origin_at_] - w.positive_from_E_[age_at_][origin_at_] - w.retested_from_E_[age_at_][origin_at_] - w.started_from_E_[age_at_][origin_at_] - w.traced_from_E_[age_at_][origin_at_]
        for origin_at_ in range(2):
            dy.L_[age_at_][origin_at_] = y.E_[age_at_][origin_at_] * w.part_24_[age_at_] + y.R_[age_at_][origin_at_] * w.part_25_[age_at_] + w.arrival_from_S_[age_at_][origin_at_] * w.latent_[age_at_][origin_at_] - w.completed_from_L_[age_at_][origin_at_] - w.infected_from_L_[age_at_][origin_at_] - w.listed_from_L_[age_at_][origin_at_] - w.positive_at_retest_from_L_[age_at_][origin_at_] - w.positive_from_L_[age_at_][origin_at_] - w.reinfection_from_L_[age_at_][origin_at_] - w.retested_from_L_[age_at_][origin_at_] - w.started_from_L_[age_at_][origin_at_] - w.traced_from_L_[age_at_][origin_at_] - y.L_[age_at_][origin_at_] * (w.ageing_[age_at_] + w.reactivation_rate_[age_at_][origin_at_])
        for origin_at_ in range(2):
            dy.R_[age_at_][origin_at_] = w.reinfection_from_L_[age_at_][origin_at_] + y.R_[age_at_][origin_at_] * w.part_23_[age_at_] - w.completed_from_R_[age_at_][origin_at_] - w.infected_from_R_[age_at_][origin_at_] - w.listed_from_R_[age_at_][origin_at_] - w.positive_at_retest_from_R_[age_at_][origin_at_] - w.positive_from_R_[age_at_][origin_at_] - w.retested_from_R_[age_at_][origin_at_] - w.started_from_R_[age_at_][origin_at_] - w.traced_from_R_[age_at_][origin_at_]
        for origin_at_ in range(2):
            for form_at_ in range(3):
                dy.I_[age_at_][origin_at_][form_at_] = y.E_[age_at_][origin_at_] * w.part_29_[age_at_][form_at_] + y.I_[age_at_][origin_at_][form_at_] * local.part_28_[age_at_] + y.R_[age_at_][origin_at_] * w.part_31_[age_at_][form_at_] + w.arrival_from_S_[age_at_][origin_at_] * w.arrival_to_I_[age_at_][form_at_] + w.forms_[age_at_][form_at_] * local.part_30_[age_at_][origin_at_] - w.found_from_I_[age_at_][origin_at_][form_at_] - w.ill_at_retest_from_I_[age_at_][origin_at_][form_at_] - w.ill_from_I_[age_at_][origin_at_][form_at_] - w.investigation_from_I_[age_at_][origin_at_][form_at_] - w.listed_from_I_[age_at_][origin_at_][form_at_] - w.retested_from_I_[age_at_][origin_at_][form_at_] - w.started_from_I_[age_at_][origin_at_][form_at_] - w.traced_from_I_[age_at_][origin_at_][form_at_]
    for age_at_ in range(7):
        for origin_at_ in range(2):
            dy.S_[age_at_ + 1][origin_at_] += y.S_[age_at_][origin_at_] * w.ageing_[age_at_]
    for age_at_ in range(7):
        for origin_at_ in range(2):
            dy.E_[age_at_ + 1][origin_at_] += y.E_[age_at_][origin_at_] * w.ageing_[age_at_]
    for age_at_ in range(8):
        for origin_at_ in range(2):
            for form_at_ in range(3):
                dy.L_[age_at_][origin_at_] += y.I_[age_at_][origin_at_][form_at_] * w.gamma_
    for age_at_ in range(8):
        for origin_at_ in range(2):
            for form_at_ in range(3):
                dy.L_[age_at_][origin_at_] += w.found_from_I_[age_at_][origin_at_][form_at_]
    for age_at_ in range(7):
        for origin_at_ in range(2):
            dy.L_[age_at_ + 1][origin_at_] += y.L_[age_at_][origin_at_] * w.ageing_[age_at_]
    for age_at_ in range(7):
        for origin_at_ in range(2):
            dy.R_[age_at_ + 1][origin_at_] += y.R_[age_at_][origin_at_] * w.ageing_[age_at_]
    for age_at_ in range(7):
        for origin_at_ in range(2):
            for form_at_ in range(3):
                dy.I_[age_at_ + 1][origin_at_][form_at_] += y.I_[age_at_][origin_at_][form_at_] * w.ageing_[age_at_]

cdef void flows(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Py_ssize_t age_at_, origin_at_, form_at_
    if wanted & 0x36:
        for age_at_ in range(8):
            for origin_at_ in range(2):
                for form_at_ in range(3):
                    w.diagnosis_from_I_[age_at_][origin_at_][form_at_] = y.I_[age_at_][origin_at_][form_at_] * w.gamma_
    if wanted & 0x40:
        for age_at_ in range(8):
            for origin_at_ in range(2):
                for form_at_ in range(3):
                    w.tb_death_from_I_[age_at_][origin_at_][form_at_] = y.I_[age_at_][origin_at_][form_at_] * w.mu_tb_

cdef void track(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    cdef Locals local
    cdef Py_ssize_t age_at_, origin_at_, form_at_
    if wanted & 0x36:
        for age_at_ in range(8):
            for origin_at_ in range(2):
                local.total_2_[age_at_][origin_at_] = lit(0.0)
                for form_at_ in range(3):
                    local.total_2_[age_at_][origin_at_] += w.diagnosis_from_I_[age_at_][origin_at_][form_at_] + w.found_from_I_[age_at_][origin_at_][form_at_]
    if wanted & 0x22:
        local.total_7_ = lit(0.0)
        for age_at_ in range(8):
            for origin_at_ in range(2):
                local.total_7_ += local.total_2_[age_at_][origin_at_]
    if wanted & 0x4:
        for age_at_ in range(8):
            local.total_8_[age_at_] = lit(0.0)
            for origin_at_ in range(2):
                local.total_8_[age_at_] += local.total_2_[age_at_][origin_at_]
    if wanted & 0x8:
        for age_at_ in range(8):
            local.total_9_[age_at_] = lit(0.0)
            for origin_at_ in range(2):
                local.total_9_[age_at_] += w.N_[age_at_][origin_at_]
    if wanted & 0x10:
        for origin_at_ in range(2):
            local.total_10_[origin_at_] = lit(0.0)
            for age_at_ in range(8):
                local.total_10_[origin_at_] += local.total_2_[age_at_][origin_at_]
    if wanted & 0x20:
        local.cases_slope_ = w.part_9_ * local.total_7_
    if wanted & 0x40:
        local.total_11_ = lit(0.0)
        for age_at_ in range(8):
            for origin_at_ in range(2):
                for form_at_ in range(3):
                    local.total_11_ += w.tb_death_from_I_[age_at_][origin_at_][form_at_]
        local.deaths_slope_ = w.part_9_ * local.total_11_
    if wanted & 0x1:
        dy.period_ = w.total_3_
    if wanted & 0x2:
        dy.period_2_ = local.total_7_
    if wanted & 0x4:
        for age_at_ in range(8):
            dy.period_3_[age_at_] = local.total_8_[age_at_]
    if wanted & 0x8:
        for age_at_ in range(8):
            dy.period_4_[age_at_] = local.total_9_[age_at_]
    if wanted & 0x10:
        for origin_at_ in range(2):
            dy.period_5_[origin_at_] = local.total_10_[origin_at_]
    if wanted & 0x20:
        dy.cases_ = local.cases_slope_
    if wanted & 0x40:
        dy.deaths_ = local.deaths_slope_

cdef void report(WorkPointer w, StatePointer y, StatePointer dy, int wanted) noexcept nogil:
    pass

# For agents: an expression's value for one person, and its greatest value over ranges of people.
include "bounds.pxi"

cdef double person_value(
    int which, Work* w, State* y, const int* level, const double* person, Draw draw, void* stream
) noexcept nogil:
    cdef int age_at_ = level[0]
    cdef int origin_at_ = level[1]
    cdef int form_at_ = level[2]
    if which == 0:
        return w.infectiousness_[form_at_]
    elif which == 1:
        return w.infectiousness_[form_at_]
    elif which == 2:
        return w.infectiousness_[form_at_]
    elif which == 3:
        return w.infectiousness_[form_at_]
    elif which == 4:
        return w.diagnosis_sensitivity_
    elif which == 5:
        return w.beta_home_
    elif which == 6:
        return w.beta_place_
    elif which == 7:
        return w.beta_community_
    elif which == 8:
        return w.beta_home_
    elif which == 9:
        return w.beta_place_
    elif which == 10:
        return w.beta_community_
    elif which == 11:
        return (w.part_1_[form_at_] + where_(w.in_form_smear_negative_[form_at_], w.pulmonary_ * (1.0 - lookup_(curves(w), w.h_pieces_, min_(person[0], lit(100.0)))), lit(0.0)) + where_(w.in_form_smear_positive_[form_at_], w.pulmonary_ * lookup_(curves(w), w.h_pieces_, min_(person[0], lit(100.0))), lit(0.0))) * lookup_(curves(w), w.p_pieces_, min_(person[0], lit(100.0)))
    elif which == 12:
        return 1.0 - (w.chi_ + (w.part_15_ + where_(w.in_form_smear_negative_[0], w.pulmonary_ * (1.0 - lookup_(curves(w), w.h_pieces_, min_(person[0], lit(100.0)))), lit(0.0)) + where_(w.in_form_smear_positive_[0], w.pulmonary_ * lookup_(curves(w), w.h_pieces_, min_(person[0], lit(100.0))), lit(0.0))) * lookup_(curves(w), w.p_pieces_, min_(person[0], lit(100.0))) + (w.part_16_ + where_(w.in_form_smear_negative_[1], w.pulmonary_ * (1.0 - lookup_(curves(w), w.h_pieces_, min_(person[0], lit(100.0)))), lit(0.0)) + where_(w.in_form_smear_positive_[1], w.pulmonary_ * lookup_(curves(w), w.h_pieces_, min_(person[0], lit(100.0))), lit(0.0))) * lookup_(curves(w), w.p_pieces_, min_(person[0], lit(100.0))) + (w.part_17_ + where_(w.in_form_smear_negative_[2], w.pulmonary_ * (1.0 - lookup_(curves(w), w.h_pieces_, min_(person[0], lit(100.0)))), lit(0.0)) + where_(w.in_form_smear_positive_[2], w.pulmonary_ * lookup_(curves(w), w.h_pieces_, min_(person[0], lit(100.0))), lit(0.0))) * lookup_(curves(w), w.p_pieces_, min_(person[0], lit(100.0))))
    elif which == 13:
        return (1.0 - lookup_(curves(w), w.sigma_pieces_, min_(person[0], lit(100.0)))) * (w.part_1_[form_at_] + where_(w.in_form_smear_negative_[form_at_], w.pulmonary_ * (1.0 - lookup_(curves(w), w.h_pieces_, min_(person[0], lit(100.0)))), lit(0.0)) + where_(w.in_form_smear_positive_[form_at_], w.pulmonary_ * lookup_(curves(w), w.h_pieces_, min_(person[0], lit(100.0))), lit(0.0))) * lookup_(curves(w), w.p_pieces_, min_(person[0], lit(100.0)))
    elif which == 14:
        return 1.0 - ((1.0 - lookup_(curves(w), w.sigma_pieces_, min_(person[0], lit(100.0)))) * (w.part_15_ + where_(w.in_form_smear_negative_[0], w.pulmonary_ * (1.0 - lookup_(curves(w), w.h_pieces_, min_(person[0], lit(100.0)))), lit(0.0)) + where_(w.in_form_smear_positive_[0], w.pulmonary_ * lookup_(curves(w), w.h_pieces_, min_(person[0], lit(100.0))), lit(0.0))) * lookup_(curves(w), w.p_pieces_, min_(person[0], lit(100.0))) + (1.0 - lookup_(curves(w), w.sigma_pieces_, min_(person[0], lit(100.0)))) * (w.part_16_ + where_(w.in_form_smear_negative_[1], w.pulmonary_ * (1.0 - lookup_(curves(w), w.h_pieces_, min_(person[0], lit(100.0)))), lit(0.0)) + where_(w.in_form_smear_positive_[1], w.pulmonary_ * lookup_(curves(w), w.h_pieces_, min_(person[0], lit(100.0))), lit(0.0))) * lookup_(curves(w), w.p_pieces_, min_(person[0], lit(100.0))) + (1.0 - lookup_(curves(w), w.sigma_pieces_, min_(person[0], lit(100.0)))) * (w.part_17_ + where_(w.in_form_smear_negative_[2], w.pulmonary_ * (1.0 - lookup_(curves(w), w.h_pieces_, min_(person[0], lit(100.0)))), lit(0.0)) + where_(w.in_form_smear_positive_[2], w.pulmonary_ * lookup_(curves(w), w.h_pieces_, min_(person[0], lit(100.0))), lit(0.0))) * lookup_(curves(w), w.p_pieces_, min_(person[0], lit(100.0))))
    elif which == 15:
        return max_(lit(0.0), w.part_18_ * min_(person[0], lit(100.0)) + w.part_19_ * max_(min_(person[0], lit(100.0)) - 50.0, lit(0.0)) * max_(min_(person[0], lit(100.0)) - 50.0, lit(0.0)))
    elif which == 16:
        return w.part_1_[form_at_] + where_(w.in_form_smear_negative_[form_at_], w.pulmonary_ * (1.0 - lookup_(curves(w), w.h_pieces_, min_(person[0], lit(100.0)))), lit(0.0)) + where_(w.in_form_smear_positive_[form_at_], w.pulmonary_ * lookup_(curves(w), w.h_pieces_, min_(person[0], lit(100.0))), lit(0.0))
    elif which == 17:
        return w.active_on_arrival_ * (w.part_1_[form_at_] + where_(w.in_form_smear_negative_[form_at_], w.pulmonary_ * (1.0 - lookup_(curves(w), w.h_pieces_, min_(person[0], lit(100.0)))), lit(0.0)) + where_(w.in_form_smear_positive_[form_at_], w.pulmonary_ * lookup_(curves(w), w.h_pieces_, min_(person[0], lit(100.0))), lit(0.0)))
    elif which == 18:
        return w.part_21_[form_at_]
    elif which == 19:
        return lit(1.0)
    elif which == 20:
        return w.tracing_
    elif which == 21:
        return lit(1.0)
    elif which == 22:
        return lit(1.0)
    elif which == 23:
        return w.test_sensitivity_
    elif which == 24:
        return lit(1.0)
    elif which == 25:
        return lit(1.0)
    elif which == 26:
        return w.test_sensitivity_
    elif which == 27:
        return w.uptake_
    elif which == 28:
        return w.completion_
    elif which == 29:
        return 0.019164955509924708 * draw(stream, 0, lit(8.0), lit(10.0), 0)
    elif which == 30:
        return lit(0.0)
    elif which == 31:
        return lit(1.0)
    elif which == 32:
        return lit(1.0)
    elif which == 33:
        return lit(0.0)
    elif which == 34:
        return lit(1000000000.0)
    elif which == 35:
        return lit(1.0)
    elif which == 36:
        return lit(1.0)
    elif which == 37:
        return lit(1.0)
    elif which == 38:
        return lit(0.0)
    elif which == 39:
        return lit(1000000000.0)
    elif which == 40:
        return lit(0.0)
    elif which == 41:
        return lit(1.0)
    elif which == 42:
        return w.sampled_
    elif which == 43:
        return lit(20.0)
    elif which == 44:
        return lit(200.0)
    elif which == 45:
        return lit(1.0)
    elif which == 46:
        return lit(1.0)
    elif which == 47:
        return w.sampled_
    elif which == 48:
        return lit(20.0)
    elif which == 49:
        return lit(200.0)
    elif which == 50:
        return lit(0.0)
    elif which == 51:
        return lit(1.0)
    elif which == 52:
        return w.sampled_
    elif which == 53:
        return lit(20.0)
    elif which == 54:
        return lit(200.0)
    elif which == 55:
        return lit(1.0)
    elif which == 56:
        return lit(1.0)
    elif which == 57:
        return w.sampled_
    elif which == 58:
        return lit(20.0)
    elif which == 59:
        return lit(200.0)
    elif which == 60:
        return lit(0.0)
    elif which == 61:
        return w.named_
    elif which == 62:
        return lit(1.0)
    elif which == 63:
        return lit(0.0)
    elif which == 64:
        return lit(1000000000.0)
    return NAN

cdef double person_bound(
    int which, Work* w, State* y, const int* level, const double* low, const double* high
) noexcept nogil:
    cdef int age_at_ = level[0]
    cdef int origin_at_ = level[1]
    cdef int form_at_ = level[2]
    if which == 5:
        return exactly(w.beta_home_).high
    elif which == 6:
        return exactly(w.beta_place_).high
    elif which == 7:
        return exactly(w.beta_community_).high
    elif which == 8:
        return exactly(w.beta_home_).high
    elif which == 9:
        return exactly(w.beta_place_).high
    elif which == 10:
        return exactly(w.beta_community_).high
    elif which == 15:
        return bound_max(exactly(0.0), bound_add(bound_mul(exactly(w.part_18_), bound_min(between(low[0], high[0]), exactly(100.0))), bound_mul(exactly(w.part_19_), bound_pow(bound_max(bound_add(exactly(-50.0), bound_min(between(low[0], high[0]), exactly(100.0))), exactly(0.0)), exactly(2.0))))).high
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
