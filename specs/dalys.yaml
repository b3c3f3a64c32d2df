# A decision in DALYs and QALYs under uncertainty, on the starter model. Its numbers are illustrative. Try:
#   tbcompile compare dalys
#   tbcompile compare dalys --draws 1000 --seed 1 --willingness-to-pay 1000,2000
#   tbcompile compare dalys --effect qalys
format: 1
name: dalys
description: Three ways to screen, compared by cost per DALY averted or per QALY gained.
extends: starter

parameters:
  disability_weight:
    {value: 0.333, range: [0, 1], prior: "beta(mean=0.333, sd=0.06)", label: Of a year with TB, source: assumed}
  life_left: {value: 30, prior: "triangular(20, 30, 35)", label: Years lost to a death from TB, source: assumed}
  discount_rate: {value: 0.03, source: assumed}
  years_lost:
    value: (1 - (1 + discount_rate)^-life_left) / log(1 + discount_rate)
    label: Those years, discounted to the day of death
    source: assumed
  utility_well: {value: 0.9, range: [0, 1], label: Quality of a year without TB, source: assumed}
  utility_ill: {value: 0.6, range: [0, 1], label: Quality of a year with TB, source: assumed}
  cost_programme: {value: 0, label: Fixed cost of the programme a year, source: assumed}
  coverage: {value: 0.3, range: [0, 1], label: Share of people that the programme screens a year, source: assumed}

interventions:
  case_finding: {start: 2025, set: {screening: coverage, cost_programme: 20000}}

scenarios:
  find_few: {interventions: [case_finding], parameters: {coverage: 0.1}}
  find_cases: {interventions: [case_finding]}
  find_most: {interventions: [case_finding], parameters: {coverage: 0.9}}

economics:
  discount: {rate: discount_rate}
  costs:
    programme_cost: cost_programme
  effects:                      # harms, of which less is better; `null` drops one of the starter's
    cases: null
    deaths: null
    dalys: disability_weight * I + years_lost * tb_death
  gains:                        # more is better. Births replace deaths here, so lost years are counted at death
    qalys: utility_well * (N - I) + utility_ill * I - utility_well * years_lost * tb_death

calibration:
  priors:
    beta: lognormal(median=10, sigma=0.2)
    mu_tb: gamma(mean=0.2, sd=0.04)
    cost_screening: uniform(1, 3)
