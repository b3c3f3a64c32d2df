# The sensitivity analysis of the US model (section 7.6 of its paper): 18 inputs, and three rates that follow
# from them. See docs/models/hill_us.md.
#
#   tbcompile sensitivity hill_us_sensitivity --samples 100000 --out prcc.csv
format: 1
name: hill_us_sensitivity
description: The US model with the distributions of its Latin hypercube analysis.
extends: hill_us

parameters:
  ari:
    value: 0.0003
    range: [0, 1]
    label: Annual risk of infection of the US-born in 2000
    source: &table "paper: section 7.6"
  treated_share_F: {value: 0.461, range: [0, 1], label: Share of acute infections treated, source: *table}
  cured_share_active: {value: 0.897, range: [0, 1], label: Share of cases cured, source: *table}
  infectious_onset_2000:
    value: {us: 0.708 * 35e-6, foreign: 0.708 * 273e-6}
    label: Infectious cases a year per head in 2000
    source: &program "paper: the authors' program"

  sigma_F:
    value: treated_share_F * (mu + nu_F) / (1 - treated_share_F)
    label: Treatment rate of acute infection
    source: *program
  phi:
    value: cured_share_active * (mu + mu_d) / (1 - cured_share_active)
    label: Rate of treatment and self-cure of TB
    source: *program
  cross_contacts:
    value: (1 - e[us]) * (1 - e[foreign]) * population_2000[foreign] / sum((1 - e) * population_2000)
    label: Share of the contacts of the US-born that are with the foreign-born
    source: *program
  beta:
    value: >-
      ari * (mu[us] + mu_d + phi[us])
      / (infectious_onset_2000[us] * (1 - cross_contacts) + infectious_onset_2000[foreign] * cross_contacts)
    label: Effective contacts a year
    source: *program

calibration:
  priors:
    sigma_L: triangular(0.015, 0.057, 0.086)
    nu_L[foreign]: triangular(0.0009, 0.0010, 0.0014)
    f: triangular(0.157, 0.187, 0.232)
    p: triangular(0.053, 0.103, 0.137)
    ari: triangular(0.00021, 0.00030, 0.00030)
    q: triangular(0.569, 0.708, 0.825)
    g: triangular(0.0008, 0.0047, 0.0815)
    treated_share_F: triangular(0.419, 0.461, 0.574)
    r[foreign]: triangular(0.759, 0.780, 0.831)
    r[us]: triangular(0.623, 0.667, 0.694)
    mu_d: triangular(0.071, 0.115, 0.231)
    x: triangular(0.088, 0.111, 0.860)
    nu_L[us]: triangular(0.0011, 0.0014, 0.0015)
    cured_share_active: triangular(0.861, 0.897, 0.938)
    e[us]: triangular(0.853, 0.965, 0.995)
    e[foreign]: triangular(0.877, 0.985, 0.999)
    cost_active: uniform(12613, 15416)
    cost_latent: uniform(630, 770)
