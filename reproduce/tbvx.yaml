format: 1
name: tbvx
description: >-
  TBVx without HIV (Clark et al. 2023, Lancet Global Health), with its vaccine for adolescents and adults.
  Every input is the authors', except the values beside the priors, which are a fit to India's nine targets.
  People are in thousands. Give the folder of their tables with `--with data=FOLDER`.
variables: {data: null, country: IND}
time: {start: 1900, end: 2051}
strata:
  vaccination: [never, protected, unprotected]
  access: [low, high]
  age: {bands: ["0:80", 90], ageing: yearly}
compartments: {Un: Never infected, Uc: Cleared, Lf: Recent infection, Ls: Remote infection,
               Ds: Subclinical, Dc: Clinical, T: On treatment, R: Recovered}
parameters:
  chi: {value: 0.105, prior: "uniform(0.1, 0.25)", label: Natural cure}
  eta: {value: 0.97, prior: "uniform(0, 1)", label: Treatment start}
  j1A0: {value: 0.781, prior: "uniform(0, 1)", label: Children's fast progression}
  j2A0: {value: 0.74, prior: "uniform(0, 1)", label: Children's slow progression}
  j3A0: {value: 0.751, prior: "uniform(0, 1)", label: Children's relapse}
  j4A0: {value: 0.334, prior: "uniform(0, 1)", label: Children's treatment start}
  kappa: {value: "min(0.131, kappa_max)", prior: "uniform(0, kappa_max)", label: Share dying on treatment}
  muDc: {value: 0.107, prior: "uniform(0, 0.178)", label: Death from clinical TB}
  muK: {value: 0.0114, prior: "uniform(0.003, 0.025)", label: Excess death after TB}
  multiplier: {value: 0.603, prior: "uniform(0, 1.9)", label: Initial infection}
  phiS: {value: 0.0365, prior: "uniform(0.0254, 0.0467)", label: Self-clearance}
  pEhigh: {value: 0.293, prior: "uniform(0, 1)", label: Advantage of high access}
  pR: {value: 0.682, prior: "uniform(0.6, 0.85)", label: Protection from reinfection}
  pT: {value: 0.000805, prior: "uniform(0, 0.0068)", label: Transmission per contact}
  rho: {value: 0.0226, prior: "uniform(0.0001, 0.07)", label: Relapse}
  sageA15: {value: 0.854, prior: "uniform(0, 1)", label: Adults' deaths}
  sigma: {value: 0.000995, prior: "uniform(0.000135, 0.00113)", label: Slow progression}
  theta: {value: 0.0996, prior: "uniform(0.0696, 0.111)", label: Fast progression}
  zeta: {value: 0.902, prior: "uniform(0, 12)", label: Onset of symptoms}
  ep: {<<: &country {file: "{data}/countries.csv", where: {country: "{country}"}}, column: ep}
  sfr: {<<: *country, column: sfr}
  kappa_max: {<<: *country, column: kappa_max}
  vaccine_year: {<<: *country, column: vaccine_year, fill: 2033}  # assumed for Algeria, which has none
  survey: {file: "{data}/countries/{country}/contacts.txt", combine: repeat, label: Daily contacts}
  born: {low: 0.4, high: 0.6}
  v: {never: 1, protected: 0.5, unprotected: 1}
series:
  un: {file: "{data}/countries/{country}/demographics.csv", header: [country, year, "0:99"], combine: sum, interpolation: step}
  routine:
    interpolation: step
    points: {vaccine_year: 0.494, vaccine_year + 1: 0.693, vaccine_year + 2: 0.916, vaccine_year + 3: 1.204, vaccine_year + 4: 1.609}
  campaign:
    interpolation: step
    points: {vaccine_year: 0.1508, vaccine_year + 1: 0.1777, vaccine_year + 2: 0.2162, vaccine_year + 3: 0.2763,
             vaccine_year + 4: 0.383, vaccine_year + 5: 0}
let:
  P: un / where(age >= 80 and t >= 1901, 10, 1)  # the authors keep a tenth of those aged 80 and over
  E: survey / where(age < 80 and other(age < 80), 5, 1)
  q: {low: 1, high: 1 - pEhigh}
  s: where(age < 15, 1, sageA15)
  f: v * q * max(0.0696, theta * where(age < 15, j1A0, 1))
  year: floor(t)
  g_last: (year >= 1960) / (1 + exp(-0.2 * (min(year, 2019) - 1989.5)))
  g_next: (year >= 1959) / (1 + exp(-0.2 * (min(year + 1, 2019) - 1989.5)))
  g: g_last + (t - year) * (g_next - g_last)
  offered: routine * (9 <= age < 10) + campaign * (age >= 10)
  first: multiplier * born * un
  onset: fast + slow + relapse + recurrence
  dying: death + death_on_treatment
transmission:
  lambda:
    infectiousness: {Ds: 0.8 * 365.2425 * pT * (1 - ep), Dc: 365.2425 * pT * (1 - ep)}
    contacts: (E + transpose(E)) * other(P) / (P + other(P))
flows:
  infection: {from: Un, to: Lf, rate: q * lambda}
  infection_after_clearance: {from: Uc, to: Lf, rate: q * lambda * (1 - 0.5 * pR)}
  reinfection: {from: Ls, to: Lf, rate: q * lambda * (1 - pR)}
  containment: {from: Lf, to: Ls, rate: 0.5}
  early_clearance: {from: Lf, to: Uc, rate: 1.4e-6}
  clearance: {from: Ls, to: Uc, rate: phiS}
  fast: {from: Lf, to: Ds, rate: f}
  slow: {from: Ls, to: Ds, rate: "v * q * max(0.000135, sigma * where(age < 15, j2A0, 1))"}
  relapse: {from: R, to: Ds, rate: "v * q * max(0.0001, rho * where(age < 15, j3A0, 1))"}
  recurrence: {from: R, to: Ds, rate: q * lambda * (1 - pR) * f / (f + 0.5)}
  symptoms: {from: Ds, to: Dc, rate: zeta}
  natural_cure: {from: [Ds, Dc], to: R, rate: chi}
  treatment: {from: Dc, to: T, rate: "g * eta * where(age < 15, j4A0, 1) / q"}
  treatment_end: {from: T, to: {R: sfr, Dc: rest}, rate: 2 * (1 - kappa * s)}
  death: {from: Dc, rate: muDc * s}
  death_on_treatment: {from: T, rate: 2 * kappa * s}
  death_after_tb: {from: R, rate: 0.22 * muK * s}
  waning: {from: ["Un[protected]", "Uc[protected]", "Lf[protected]", "Ls[protected]", "R[protected]"], to: "same[unprotected]", rate: 0.1}
  waning_in_disease: {from: ["Ds[protected]", "Dc[protected]", "T[protected]"], to: "same[unprotected]", rate: 10}
demography: {follow: P, births: {"Un[never]": born}}
initial:
  Un[never]: born * un - 0.51702 * first
  Uc[never]: 0.246 * first
  Lf[never]: 0.0188 * first
  Ls[never]: 0.198 * first
  Ds[never]: 0.00317 * first
  Dc[never]: 0.00265 * first
  R[never]: 0.0484 * first
interventions:
  vaccine_programme:
    start: vaccine_year
    flows:
      protection: {from: ["Un[never]", "Uc[never]", "Lf[never]", "Ls[never]", "R[never]"], to: "same[protected]", rate: offered}
      too_late: {from: "Ds[never]", to: "Ds[unprotected]", rate: offered}
scenarios:
  vaccine: {interventions: [vaccine_programme]}
outputs:
  population: sum(all)
  incidence: 1e5 * sum(onset) / population
  notifications: 1e5 * sum(treatment) / population
  tb_deaths: 1e5 * sum(dying) / population
  prevalence: 1e5 * sum(Ds + Dc) / population
  subclinical_share: sum(Ds) / sum(Ds + Dc)
  access_ratio: sum(Ds[high] + Dc[high]) / sum(Ds[low] + Dc[low])
  child_incidence: 1e5 * sum(onset[age < 15]) / sum(all[age < 15])
  adult_incidence: 1e5 * sum(onset[age >= 15]) / sum(all[age >= 15])
  child_notifications: 1e5 * sum(treatment[age < 15]) / sum(all[age < 15])
  adult_notifications: 1e5 * sum(treatment[age >= 15]) / sum(all[age >= 15])
economics:
  start: vaccine_year
  effects: {cases: sum(onset), deaths: sum(dying)}
calibration:
  targets:
    incidence: {likelihood: range, low: &incidence {file: "{data}/targets.csv", where: {country: "{country}", name: TB_inci_0_99}}, high: *incidence}
    child_incidence: {likelihood: range, low: &child_incidence {file: "{data}/targets.csv", where: {country: "{country}", name: TB_inci_0_14}}, high: *child_incidence}
    adult_incidence: {likelihood: range, low: &adult_incidence {file: "{data}/targets.csv", where: {country: "{country}", name: TB_inci_15_99}}, high: *adult_incidence}
    notifications: {likelihood: range, low: &notifications {file: "{data}/targets.csv", where: {country: "{country}", name: TB_notif_0_99}}, high: *notifications}
    child_notifications: {likelihood: range, low: &child_notifications {file: "{data}/targets.csv", where: {country: "{country}", name: TB_notif_0_14}}, high: *child_notifications}
    adult_notifications: {likelihood: range, low: &adult_notifications {file: "{data}/targets.csv", where: {country: "{country}", name: TB_notif_15_99}}, high: *adult_notifications}
    tb_deaths: {likelihood: range, low: &tb_deaths {file: "{data}/targets.csv", where: {country: "{country}", name: TB_deaths_0_99}}, high: *tb_deaths}
    subclinical_share: {likelihood: range, low: &subclinical_share {file: "{data}/targets.csv", where: {country: "{country}", name: TB_subclinpr_0_99}}, high: *subclinical_share}
    access_ratio: {likelihood: range, low: &access_ratio {file: "{data}/targets.csv", where: {country: "{country}", name: TB_prr_0_99}}, high: *access_ratio}
