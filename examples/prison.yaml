# A prison in a town, with two strains and too few places for treating the resistant one. Every number is assumed.
#   tbcompile compare examples/prison.yaml --replicates 100
format: 1
description: Drug-resistant TB in a prison, where a queue for treatment keeps people infectious.
time: {end: 10}
strata:
  place: [town, prison]
  strain: {levels: [sensitive, resistant], only: [L, I, T]}
compartments: [S, L, I, T]
parameters:
  beds: {value: 8, label: Places for treating resistant TB}
  contacts: {town: 5, prison: 25}
  fitness: {sensitive: 1, resistant: 0.8}
  course: {value: {sensitive: 0.5, resistant: 1.5}, label: Years of treatment}
  people: {town: 20000, prison: 1000}
  mix: {sensitive: 0.8, resistant: 0.2}
agents:
  step: 1/12
  time_since:
    infection: {L: "uniform(0, 20)"}
    onset: {I: "exponential(mean=0.5)"}
  capacities:
    ward: {of: "T[resistant]", places: beds, queue: true}
transmission:
  air: {within: place, by: strain, contacts: contacts, infectiousness: {I: fitness}}
flows:
  arrest: {from: "all[town]", to: "same[prison]", rate: 0.025}
  release: {from: "all[prison]", to: "same[town]", rate: 0.5}
  infection: {from: S, to: L, rate: air}
  onset: {from: L, to: I, rate: 0.001 + 0.1 * exp(-time_since(infection))}
  treatment: {from: I, to: T, rate: 1.5}
  cure: {from: T, to: S, after: course}
  tb_death: {from: I, rate: 0.2}
initial: {L: 0.2 * people * mix, I: 0.003 * people * mix, S: 0.797 * people}
interventions:
  entry_screening:
    trigger: arrest
    steps:
      found: {from: I, probability: 0.9, to: T}
scenarios:
  screening: {interventions: [entry_screening]}
  more_beds: {parameters: {beds: 30}}
outputs:
  cases: cumulative(onset)
  on_ward: sum(T[resistant])
  queueing: sum(waiting(ward) * I)
  delay: cumulative(sum(time_since(onset) * (treatment + found), by=strain)) / cumulative(sum(treatment + found, by=strain))
economics:
  effects: {deaths: sum(tb_death)}
  costs: {care: "300 * sum(T[sensitive]) + 4000 * sum(T[resistant]) + 5 * sum(entry_screening)"}
