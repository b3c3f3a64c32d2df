# The least that runs on all three engines.
time: {end: 4}
compartments: [S, I]
parameters: {beta: &rate 2, cure: 1, people: 500, ill: 20}
series:
  season: [[0, 1], [2, *rate], [4, 1]]
let: {N: S + I}
transmission:
  lambda: {infectiousness: {I: 1}, contacts: beta * season}
flows:
  infection: {from: S, to: I, rate: lambda}
  recovery: {from: I, to: S, rate: cure}
initial: {S: people, I: ill}
outputs: {cases: period(infection), share: I / N}
