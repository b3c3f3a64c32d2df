# A national model to start from. As shipped, it reads made-up tables. For a real country, give the published ones:
#   tbcompile calibrate country --with data=downloads --with country=VNM --with "name=Viet Nam" --with prem=2
format: 1
name: country
description: TB by age in one country, with UN demography, contacts, BCG, subclinical disease, DALYs and five costed programmes.
variables:
  data: data/country      # the folder of tables
  country: XXX            # the ISO code
  name: Example           # the country's sheet in the workbooks of Prem, Cook and Jit
  prem: "1"               # which workbook: 1 up to Morocco, and 2 from Mozambique
time: {start: 1950, end: 2050, burn_in: 200}
strata:
  vaccination: [unprotected, protected]
  age: {bands: "0:75:5"}
compartments:
  S: Never infected
  B: Never infected, and given BCG
  Lf: Recent infection
  Ls: Remote infection
  C: Infection cleared
  Ds: Subclinical TB
  Dc: Clinical TB
  T: On treatment
  R: Recovered

parameters:
  # Transmission. The matrix has a spectral radius of 1, so that beta means the same in every country.
  beta: {value: 7, range: [0, null], prior: "loguniform(2, 30)", label: Effective contacts a year, source: assumed}
  survey:
    {file: "{data}/prem_2017_{prem}.xlsx", sheet: "{name}", header: "0:75:5", label: Daily contacts,
     source: "stand-in: Prem, Cook and Jit 2017"}
  people_2020:
    {file: "{data}/wpp_population.csv", where: {ISO3_code: "{country}", year: 2020}, combine: sum, scale: 1000,
     source: &un "stand-in: UN World Population Prospects"}
  contacts: {value: "reciprocal(survey, people_2020)", source: assumed}
  mixing: {value: contacts / spectral_radius(contacts), source: assumed}
  subclinical_infectiousness: {value: 0.8, range: [0, 1], source: &tbvx "stand-in: TBVx, Clark et al. 2023"}
  child_infectiousness: {value: 0.1, range: [0, 1], source: assumed}
  protection: {value: 0.725, range: [0, 1], prior: "uniform(0.6, 0.85)", label: From reinfection, source: *tbvx}

  # Natural history, a year. Each prior is TBVx's, and each value is its middle unless it is marked as assumed.
  fast_rate: {value: 0.09, prior: "uniform(0.0696, 0.111)", label: Progression of recent infection, source: *tbvx}
  slow_rate: {value: 0.00063, prior: "uniform(0.000135, 0.00113)", label: Progression of remote infection, source: *tbvx}
  containment_rate: {value: 0.5, source: *tbvx}
  clearance_rate: {value: 0.036, prior: "uniform(0.0254, 0.0467)", source: *tbvx}
  relapse_rate: {value: 0.01, prior: "uniform(0.0001, 0.07)", source: assumed}
  symptom_rate: {value: 1.5, prior: "uniform(0, 12)", source: assumed}
  natural_cure_rate: {value: 0.175, prior: "uniform(0.1, 0.25)", source: *tbvx}
  tb_death_rate: {value: 0.089, prior: "uniform(0, 0.178)", label: Of untreated clinical TB, source: *tbvx}
  decline: {value: 0.005, prior: "uniform(0, 0.03)", label: Yearly fall in contacts from 1950 to 2020, source: assumed}

  # Routine care.
  detection_rate: {value: 1, prior: "uniform(0.2, 4)", label: Once care is fully in place, source: assumed}
  detection_midpoint: {value: 1995, prior: "uniform(1975, 2020)", label: When it was half in place, source: assumed}
  treatment_years: {value: 0.5, source: *tbvx}
  treatment_fatality: {value: 0.04, range: [0, 1], prior: "uniform(0.01, 0.1)", source: assumed}
  treatment_failure: {value: 0.1, range: [0, 1], label: Share of survivors who are still ill, source: assumed}

  # The programmes: the share that each reaches, and what it does.
  screened: {value: 0.1, range: [0, 0.9], label: Adults screened a year, source: assumed}
  tested: {value: 0.5, range: [0, 1], label: Clinics with molecular tests, source: assumed}
  traced: {value: 0.5, range: [0, 1], label: Patients whose households get preventive treatment, source: assumed}
  supported: {value: 0.5, range: [0, 1], label: Patients given support, source: assumed}
  vaccinated: {value: 0.1, range: [0, 0.9], label: Unprotected adults vaccinated a year, source: assumed}
  screening_sensitivity: {value: 0.7, range: [0, 1], source: assumed}
  test_gain: {value: 0.5, label: Rise in detection where there are molecular tests, source: assumed}
  infections_cleared: {value: 0.3, label: Recent infections cleared in a household, source: assumed}
  support_effect: {value: 0.5, range: [0, 1], label: Deaths and failures that support prevents, source: assumed}
  vaccine_efficacy: {value: 0.5, range: [0, 1], label: Against progression, source: *tbvx}
  waning_rate: {value: 0.1, source: *tbvx}

  # Dollars and DALYs.
  cost_treatment: {value: 300, source: assumed}
  cost_screen: {value: 4, source: assumed}
  cost_tests: {value: 200, label: For each patient found, source: assumed}
  cost_household: {value: 80, source: assumed}
  cost_support: {value: 150, source: assumed}
  cost_dose: {value: 5, source: assumed}
  disability_weight: {value: 0.333, range: [0, 1], label: Of a year with clinical TB, source: assumed}
  discount_rate: {value: 0.03, range: [0.0001, 0.5], source: assumed}
  # What the programmes spend on each person whom they serve. It is 0 until they start.
  spent_testing: {value: 0, source: assumed}
  spent_supporting: {value: 0, source: assumed}

series:
  un_people: {file: "{data}/wpp_population.csv", where: {ISO3_code: "{country}"}, combine: sum, scale: 1000, source: *un}
  un_deaths: {file: "{data}/wpp_deaths.csv", where: {ISO3_code: "{country}"}, combine: sum, scale: 1000, source: *un}
  bcg: {file: "{data}/bcg_coverage.csv", where: {ISO_code: "{country}"}, scale: 0.01, source: "stand-in: WHO and UNICEF"}
age_functions:
  bcg_susceptibility: {points: {15: 0.3, 30: 1}, source: "stand-in: the Marshall Islands model, Ragonnet et al. 2022"}
  life_left: {points: {0: 72, 20: 54, 50: 27, 75: 10, 100: 2}, source: assumed}
  years_lost: {value: (1 - (1 + discount_rate)^-life_left) / log(1 + discount_rate), label: To a death, source: assumed}

let:
  risk: {unprotected: 1, protected: 1 - vaccine_efficacy}
  infectious: where(age < 15, child_infectiousness, 1)
  given_bcg: bcg * (t >= 1980)
  onset: fast + slow + relapse
  tb_death: death_untreated + death_on_treatment
  started: sum(detection) + sum(finding)
transmission:
  lambda:
    infectiousness: {Ds: subclinical_infectiousness * infectious, Dc: infectious}
    contacts: beta * exp(-decline * (min(t, 2020) - 1950)) * mixing
flows:
  birth:  # enough to keep up the first band, and in proportion to everyone, so that lives saved have children
    to: {"B[unprotected, 0]": given_bcg, "S[unprotected, 0]": rest}
    count: (un_people[0] / 5 + un_deaths[0]) / sum(un_people) * sum(all)
  death: {from: all, rate: un_deaths / un_people}
  infection: {from: S, to: Lf, rate: lambda}
  infection_despite_bcg: {from: B, to: Lf, rate: bcg_susceptibility * lambda}
  infection_after_clearance: {from: C, to: Lf, rate: (1 - protection / 2) * lambda}
  reinfection: {from: [Ls, R], to: Lf, rate: (1 - protection) * lambda}
  containment: {from: Lf, to: Ls, rate: containment_rate}
  clearance: {from: Ls, to: C, rate: clearance_rate}
  fast: {from: Lf, to: Ds, rate: risk * fast_rate}
  slow: {from: Ls, to: Ds, rate: risk * slow_rate}
  relapse: {from: R, to: Ds, rate: risk * relapse_rate}
  symptoms: {from: Ds, to: Dc, rate: symptom_rate}
  natural_cure: {from: [Ds, Dc], to: R, rate: natural_cure_rate}
  detection: {from: Dc, to: T, rate: detection_rate / (1 + exp(-0.2 * (t - detection_midpoint)))}
  treatment_end: {from: T, to: {Dc: treatment_failure, R: rest}, rate: (1 - treatment_fatality) / treatment_years}
  death_untreated: {from: Dc, rate: tb_death_rate}
  death_on_treatment: {from: T, rate: treatment_fatality / treatment_years}
  waning: {from: "all[protected]", to: "same[unprotected]", rate: waning_rate}
demography: {follow: un_people, every: 0.25}
initial: {"S[unprotected]": 0.6 * un_people, "Ls[unprotected]": 0.395 * un_people, "Dc[unprotected]": 0.005 * un_people}

interventions:  # the last people cost the most to reach, hence each factor of 1 + coverage
  case_finding:
    start: 2025
    where: age >= 15
    flows:
      screen: {from: all, to: same, rate: screened}
      finding: {from: [Ds, Dc], to: T, rate: screened * screening_sensitivity}
  molecular_tests:
    start: 2025
    multiply: {detection: 1 + test_gain * tested}
    set: {spent_testing: cost_tests * tested * (1 + tested)}
  preventive_treatment:
    start: 2025
    flows:
      tracing: {from: Dc, to: same, rate: "traced * started / max(sum(Dc), 1e-9)"}
      prevention: {from: Lf, to: C, rate: "min(infections_cleared * sum(tracing) / max(sum(Lf), 1e-9), 4)"}  # nobody is reached at once
  patient_support:
    start: 2025
    multiply: {treatment_fatality: 1 - support_effect * supported, treatment_failure: 1 - support_effect * supported}
    set: {spent_supporting: cost_support * supported * (1 + supported)}
  vaccine:
    start: 2030
    where: age >= 15, unprotected
    flows:
      dose: {from: [S, B, Lf, Ls, C, R], to: "same[protected]", rate: vaccinated}
scenarios:
  screening: {interventions: case_finding}
  testing: {interventions: molecular_tests}
  prevention: {interventions: preventive_treatment}
  support: {interventions: patient_support}
  vaccination: {interventions: vaccine}
  combined: {extends: [screening, testing, prevention, support, vaccination]}

outputs:
  population: {value: "sum(all, by=age)", label: People}
  incidence: {value: "1e5 * period(sum(onset), 1) / sum(all)", label: "New cases a year per 100,000"}
  mortality: {value: "1e5 * period(sum(tb_death), 1) / sum(all)", label: "TB deaths a year per 100,000"}
  prevalence: {value: 1e5 * sum(Ds + Dc) / sum(all), label: "People with TB per 100,000"}
  notifications: {value: "period(started, 1)", label: Treatments started in the year}
economics:
  start: 2025
  discount: {rate: discount_rate}
  costs:
    treatment_cost: cost_treatment * started
    screening_cost: cost_screen * (1 + screened) * sum(screen)
    testing_cost: spent_testing * sum(detection)
    prevention_cost: cost_household * (1 + traced) * sum(tracing)
    support_cost: spent_supporting * started
    vaccine_cost: cost_dose * (1 + vaccinated) * sum(dose)
  effects:
    dalys: disability_weight * sum(Dc) + sum(years_lost * tb_death)
allocation:
  scenario: combined
  vary: {screened: [0, 0.9], tested: [0, 1], traced: [0, 1], supported: [0, 1], vaccinated: [0, 0.9]}
  minimise: dalys

calibration:  # WHO's estimates of neighbouring years share their errors, so only some years are fitted
  method: smc
  rtol: 1e-5  # under half the cost of the default
  targets:
    incidence:
      likelihood: lognormal
      data: {<<: &burden {file: "{data}/who_burden.csv", where: {iso3: "{country}", year: [2000, 2010, 2019]}}, column: e_inc_100k}
      low: {<<: *burden, column: e_inc_100k_lo}
      high: {<<: *burden, column: e_inc_100k_hi}
    mortality:
      likelihood: lognormal
      data: {<<: *burden, column: e_mort_exc_tbhiv_100k}
      low: {<<: *burden, column: e_mort_exc_tbhiv_100k_lo}
      high: {<<: *burden, column: e_mort_exc_tbhiv_100k_hi}
    notifications:
      likelihood: lognormal
      data: {file: "{data}/who_notifications.csv", where: {iso3: "{country}", year: [2000, 2005, 2010, 2015, 2019]}, column: c_newinc}
      sd: 0.15
intended: {series.bcg: W204}  # early years are blank for some countries
