# A small TB model to edit. Its numbers are illustrative. Try:
#   tbcompile run FILE --set beta=12      tbcompile compare FILE      tbcompile describe FILE
format: 1
name: starter
description: TB in one population, with a programme that finds cases sooner.

time: {start: 2020, end: 2040, unit: year, report_every: 1}

compartments:
  S: Susceptible
  E: Recently infected
  L: Latently infected
  I: Infectious TB

parameters:                     # a number, an expression, or a value with its label, source and range
  beta: {value: 10, label: Effective contacts a year, source: assumed}
  mu: {value: 1/70, label: Death rate, source: assumed}
  nu_E: {value: 0.1, label: Rate of disease soon after infection, source: assumed}
  kappa: {value: 1, label: Rate at which infection becomes latent, source: assumed}
  nu_L: {value: 0.001, label: Reactivation rate, source: assumed}
  detection: {value: 1, label: Rate of diagnosis and cure, source: assumed}
  mu_tb: {value: 0.2, label: Death rate from untreated TB, source: assumed}
  screening: {value: 0, range: [0, 1], label: Share of people screened a year, source: assumed}
  cost_treatment: {value: 800, label: Cost of treating one case, source: assumed}
  cost_screening: {value: 2, label: Cost of screening one person, source: assumed}

let:                            # named expressions
  N: S + E + L + I

transmission:                   # a force of infection: contacts x the share of people who are infectious
  lambda: {infectiousness: {I: 1}, contacts: beta}

flows:                          # a `rate` is per head; a `count` is people a year
  birth: {to: S, count: death + tb_death}
  infection: {from: S, to: E, rate: lambda}
  stabilisation: {from: E, to: L, rate: kappa}
  progression: {from: E, to: I, rate: nu_E}
  reactivation: {from: L, to: I, rate: nu_L}
  treatment: {from: I, to: L, rate: detection + screening}
  tb_death: {from: I, rate: mu_tb}
  death: {from: all, rate: mu}

initial: {S: 69000, E: 850, L: 30000, I: 100}

interventions:
  case_finding: {start: 2025, set: {screening: 0.3}}

scenarios:                      # `baseline`, with no interventions, is always there
  find_cases: {interventions: [case_finding]}

outputs:
  incidence: 1e5 * (progression + reactivation) / N
  prevalence: 1e5 * I / N
  notifications: period(treatment)

economics:                      # each is reported as its discounted total so far
  discount: {rate: 0.03}
  costs:
    treatment_cost: cost_treatment * treatment
    screening_cost: cost_screening * screening * N
  effects:
    cases: progression + reactivation
    deaths: tb_death
