# Five programmes for the Marshall Islands model, to try `allocate` on. Their costs and reach are assumed.
extends: marshall_islands
name: programmes

parameters:
  screened: {value: 0, label: Rate of active case finding}
  tested: {value: 0, label: Rate of screening for latent TB}
  sooner: {value: 0, label: Relative rise in routine detection}
  supported: {value: 0, range: [0, 1], label: Share of treatment failures prevented}
  traced: {value: 0, range: [0, 1], label: Share of further household contacts screened}
  finding: 0
  testing: 0
  hastening: 0
  supporting: 0
  tracing: 0

let:
  acf: local_acf * max(adult, acf_includes_children) + acf_campaign * campaign_rate + finding
  ltbi_screening: (1 - ltbi_campaign) * local_ltbi_screening + ltbi_campaign * campaign_rate + testing
  failure_odds: (1 - supporting) * (1 - treatment_success) / treatment_success

interventions:
  case_finding: {start: 2025, set: {finding: screened}}
  prevention: {start: 2027, set: {testing: tested}}
  diagnosis: {start: 2025, ramp: 3, set: {hastening: sooner}, multiply: {screening_final_rate: 1 + sooner}}
  support: {start: 2026, set: {supporting: supported}}
  contacts: {start: 2025, set: {tracing: traced}, multiply: {household_prop_screened: 1 + 0.4 * traced}}

scenarios:
  programmes: {interventions: [case_finding, prevention, diagnosis, support, contacts]}

economics:
  start: 2025
  discount: {rate: 0.03}
  costs:
    finding_cost: 12 * finding * (1 + finding) * sum(N)
    testing_cost: 60 * testing * (1 + 4 * testing) * sum(N)
    diagnosis_cost: 8 * hastening * (1 + hastening) * sum(N)
    support_cost: 2000 * supporting * (1 + 3 * supporting) * sum(detection)
    tracing_cost: 300 * tracing * (1 + tracing) * sum(detection)
    treatment_cost: 1500 * sum(detection)
  effects:
    dalys: 0.333 * sum(I + T) + 20 * sum(tb_deaths)

allocation:
  vary: {screened: [0, 1], tested: [0, 0.3], sooner: [0, 1], supported: [0, 0.8], traced: [0, 1]}
  scenario: programmes
  minimise: dalys

intended: {economics.start: W103}   # the campaigns of 2021 are in other scenarios
