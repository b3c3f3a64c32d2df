# A cluster-randomised trial: half of 40 villages are screened once a year. Every number is assumed.
#   tbcompile run examples/cluster_trial.yaml --scenario trial --replicates 100
format: 1
description: Yearly screening for TB in half of 40 villages, and the prevalence that a final survey would find.
time: {end: 4}
compartments: [S, E, L, I]
parameters: {villages: 40, attendance: 0.8, sensitivity: 0.85}
agents:
  step: 1/12
  traits: {screens: 0}
  groups:
    household: {size: 1 + poisson(3)}
    village:
      of: household
      size: 500
      traits: {arm: "balanced(0, 1)", crowding: "gamma(mean=1, variance=0.1)"}
transmission:
  home: {within: household, pairwise: true, contacts: 1, infectiousness: {I: 1}}
  nearby: {within: village, contacts: 8 * crowding, infectiousness: {I: 1}}
flows:
  infection: {from: [S, L], to: E, rate: 0.6 * (home + nearby)}
  outcome: {from: E, to: {I: 0.1, L: rest}, rate: 1}
  reactivation: {from: L, to: I, rate: 0.002}
  diagnosis: {from: I, to: L, rate: 0.8}
initial: {I: 3 * villages, E: 20 * villages, L: 150 * villages, S: 500 * villages - I - E - L}
interventions:
  screening:
    start: 0.5
    every: 1
    select: {among: village, probability: arm}
    probability: attendance
    steps:
      examined: {set: {screens: screens + 1}, then: found}
      found: {from: I, probability: sensitivity, to: L}
scenarios:
  trial: {interventions: [screening]}
let: {N: S + E + L + I}
outputs:
  people: sum(N, by=village)
  ill: sum(I, by=village)
  is_screened: sum(arm * N, by=village) / people
  prevalence_screened: sum(arm * I) / sum(arm * N)
  prevalence_control: sum((1 - arm) * I) / sum((1 - arm) * N)
  never_screened: sum(arm * (screens == 0) * N) / sum(arm * N)
economics:
  costs: {examinations: 4 * examined}
  effects: {years_ill: I}
