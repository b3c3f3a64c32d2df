# The Hill model without its acute compartment: everyone with latent infection is in L, and their risk falls
# with the time since they were infected. The curve is the one that the two compartments imply, so mean results
# match hill_us; replace `acute` to try another. It needs the agent engine. See docs/models/hill_us.md.
format: 1
name: hill_us_time_since
description: TB in the United States, with a risk of progression that falls with the time since infection.
extends: hill_us

compartments:
  F: null
  L: Latent infection

let:
  N: S + L + I + J
  # The chance that an infection which has lasted this long is an acute one.
  acute: p / (p + (1 - p) * exp((nu_F + sigma_F - nu_L - sigma_L) * time_since(infection, reinfection)))
  recent_2000: (1 - r) * cases_2000 / nu_F / p
  latent_2000: (1 - r) * cases_2000 / nu_F + r * cases_2000 / nu_L

flows:
  arrival:
    count: alpha * sum(N)
    to:
      L[foreign]: f * (1 - cured)
      S[foreign]: rest
  infection: {from: S, to: L, rate: lambda}
  reinfection: {from: L, to: L, rate: x * lambda}
  progression: {from: L, to: {I: q, J: rest}, rate: (nu_F - nu_L) * acute}
  acute_cure: {from: L, to: S, rate: (sigma_F - sigma_L) * acute}

initial:
  F: null
  L: latent_2000
  S: population_2000 - L - I - J

agents:
  # The infections of 2000, and later those of arrivals, are either new or decades old.
  time_since:
    infection:
      L: where(bernoulli(where(t < 2000.001, recent_2000 / latent_2000, g)), 0, 50)
