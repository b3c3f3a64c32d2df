# Inheritance, priors and each likelihood.
extends: epidemic.yaml
parameters:
  noise: {value: 30, range: [0, null], prior: "lognormal(median=30, sigma=0.5)"}
calibration:
  priors: {beta: "uniform(1, 3)", cure: "gamma(mean=1, sd=0.2)"}
  targets:
    cases: {data: {file: cases.csv}, likelihood: negative_binomial, dispersion: 5, weight: 0.5}
    share: {data: {1: 12, 2: 35}, likelihood: binomial, trials: 50}
    I: {data: {2-3: 370}, sd: noise}
    left: {output: S, likelihood: range, low: {4: 1}, high: {4: 520}}
  method: search
  samples: 16
  rounds: 1
  percentile: 50
  keep: 4
