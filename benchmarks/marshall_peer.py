"""The baseline of specs/marshall_islands.yaml written in summerepi2. It runs in summerepi2's environment."""

import csv
from itertools import pairwise

import jax
import numpy as np
from harness import ROOT
from jax import numpy as jnp
from scipy.integrate import quad
from scipy.interpolate import CubicSpline
from summer2 import AgeStratification, CompartmentalModel, Stratification
from summer2.parameters import Function, Parameter, Time

AGES = ["0", "5", "15", "35", "50"]
EDGES = np.array([0, 5, 15, 35, 50, 100])
LOCATIONS = ["majuro", "ebeye", "other"]
ORGANS = ["smear_positive", "smear_negative", "extrapulmonary"]
COMPARTMENTS = ["S", "E", "L", "I", "T", "R"]
ACF = {
    "majuro": {2018: 0, 2018.01: 1.66, 2019: 1.66, 2019.01: 0},
    "ebeye": {2017: 0, 2017.01: 1.9, 2018: 1.9, 2018.01: 0},
}
LTBI_ELSEWHERE = {2018.01: 0, 2018.5: 0.02}
LTBI = {"majuro": {2018: 0, 2018.01: 3.22, 2018.5: 3.22, 2018.51: 0.02}}


def build(values, varying):
    """`values` are the spec's scalar parameters. Those in `varying` are arguments of the compiled run."""
    p = {name: Parameter(name) if name in varying else value for name, value in values.items()}
    model = CompartmentalModel((1800, 2050), COMPARTMENTS, ["I", "T"], timestep=1.0)
    model.set_initial_population({"S": p["start_population"] - 1.0, "I": 1.0})
    _add_flows(model, p)
    for stratification in (_by_age(p), _by_location(p), _by_organ(p)):
        model.stratify_with(stratification)
    _request_outputs(model)
    return model


def _table(name):
    with open(ROOT / "specs" / "data" / "marshall_islands" / name) as file:
        rows = list(csv.reader(file))[1:]
    return [row[0] for row in rows], np.array([row[1:] for row in rows], dtype=float)


def _cubic(name, lag=0.0):
    """All of a table's columns, or all of its lags, in one node of summer's graph."""
    years, values = _table(name)
    spline = CubicSpline(np.array(years, dtype=float), values)
    knots, coefficients = jnp.array(spline.x), jnp.array(spline.c)

    def curve(time):
        x = jnp.clip(time - lag, knots[0], knots[-1])
        piece = jnp.clip((x[..., None] >= knots).sum(axis=-1) - 1, 0, len(knots) - 2)
        u, c = (x - knots[piece])[..., None], coefficients[:, piece]
        return (c[3] + u * (c[2] + u * (c[1] + u * c[0]))).ravel()

    return Function(curve, [Time])


def _steps(points):
    """The authors' logistic steps. summer's own sigmoid is rescaled, and so a slightly different curve."""
    x, y = jnp.array(list(points), dtype=float), jnp.array(list(points.values()), dtype=float)

    def curve(time):
        i = jnp.clip((time >= x).sum() - 1, 0, len(x) - 2)
        inside = y[i] + (y[i + 1] - y[i]) * jax.nn.sigmoid(16 * (time - x[i]) / (x[i + 1] - x[i]) - 8)
        return jnp.where(time <= x[0], y[0], jnp.where(time >= x[-1], y[-1], inside))

    return Function(curve, [Time])


def _rise(shape, midpoint):
    return (1.0 + Function(jnp.tanh, [shape * (Time - midpoint)])) / 2.0


def _band_means(profile):
    return np.array([quad(profile, a, b)[0] / (b - a) for a, b in pairwise(EDGES)])


def _add_flows(model, p):
    prophylaxis = p["household_prop_smear_positive"] * p["household_prop_transmission"]
    prophylaxis *= p["household_prop_completion"] * p["ltbi_test_sensitivity"] * p["household_prop_screened"]
    contact = p["contact_rate"] * (1.0 - prophylaxis * _steps({2020: 0, 2021: 1}))
    awareness = 1.0 + (p["awareness_rr"] - 1.0) * Function(jnp.clip, [Time - 2018.0, 0.0, 1.0])
    screening = p["screening_final_rate"] * _rise(p["screening_shape"], p["screening_inflection_time"])
    model.add_crude_birth_flow("birth", _cubic("births.csv")[0], "S")
    model.add_universal_death_flows("death", 1.0)
    model.add_infection_frequency_flow("infection", contact, "S", "E")
    model.add_infection_frequency_flow("reinfection", contact * p["rr_infection_latent"], "L", "E")
    model.add_infection_frequency_flow("reinfection", contact * p["rr_infection_recovered"], "R", "E")
    for name, rate, source, destination in [
        ("stabilisation", 1.0, "E", "L"),
        ("early_activation", 1.0, "E", "I"),
        ("late_activation", 1.0, "L", "I"),
        ("preventive_treatment", p["ltbi_test_sensitivity"] * p["pt_efficacy"], "E", "R"),
        ("preventive_treatment", p["ltbi_test_sensitivity"] * p["pt_efficacy"], "L", "R"),
        ("self_cure", 1.0, "I", "R"),
        ("detection", screening * awareness, "I", "T"),
        ("case_finding", p["acf_sensitivity"], "I", "T"),
        ("cure", 1.0, "T", "R"),
        ("relapse", 1.0, "T", "I"),
    ]:
        model.add_transition_flow(name, rate, source, destination)
    model.add_death_flow("untreated_death", 1.0, "I")
    model.add_death_flow("treatment_death", 1.0, "T")


def _by_age(p):
    stabilisation, early, late, diabetes = _table("by_age.csv")[1].T
    deaths = _cubic("deaths.csv")
    diabetic = _rise(p["diabetes_shape"], p["diabetes_inflection_time"]) * diabetes
    activation = (
        p["days_per_year"] * p["progression_multiplier"] * (1.0 + (p["rr_diabetes"] - 1.0) * diabetic)
    )
    protection = 1 - _band_means(lambda age: np.interp(age, [15, 30], [p["bcg_relative_susceptibility"], 1]))
    success, fatal = _steps({1995: 0.25, 2017: 0.8}), p["prop_death_among_failures"]
    odds = (1.0 - success) / success
    cure = Function(jnp.maximum, [1 / p["treatment_duration"], deaths / (fatal * odds)])
    ages = AgeStratification("age", AGES, COMPARTMENTS)
    ages.set_mixing_matrix(_table("contacts.csv")[1])
    for flow, rates in {
        "death": deaths,
        "infection": 1.0 - _cubic("bcg.csv", lag=(EDGES[:-1] + EDGES[1:]) / 2) * protection,
        "stabilisation": (p["days_per_year"] * stabilisation).tolist(),
        "early_activation": activation * early,
        "late_activation": activation * late,
        "cure": cure,
        "relapse": (1 - fatal) * odds * cure,
        "treatment_death": fatal * odds * cure - deaths,
    }.items():
        ages.set_flow_adjustments(flow, {age: rates[index] for index, age in enumerate(AGES)})
    infectiousness = _band_means(lambda age: 1 / (1 + np.exp(p["infectiousness_switch_age"] - age)))
    for compartment, weight in (("I", 1.0), ("T", p["infectiousness_on_treatment"])):
        ages.add_infectiousness_adjustments(
            compartment, dict(zip(AGES, (weight * infectiousness).tolist(), strict=True))
        )
    return ages


def _by_location(p):
    shares = {place: p[f"share_{place}"] for place in LOCATIONS}
    same = p["mixing_same_location"]
    places = Stratification("location", LOCATIONS, COMPARTMENTS)
    places.set_population_split(shares)
    places.set_mixing_matrix(np.where(np.eye(3), same, (1 - same) / 2))
    places.set_flow_adjustments("birth", shares)
    places.set_flow_adjustments("detection", {place: p[f"detection_rr_{place}"] for place in LOCATIONS})
    elsewhere, in_majuro = _steps(LTBI_ELSEWHERE), _steps(LTBI["majuro"])
    places.set_flow_adjustments(
        "preventive_treatment", {"majuro": in_majuro, "ebeye": elsewhere, "other": elsewhere}
    )
    majuro, ebeye = _steps(ACF["majuro"]), _steps(ACF["ebeye"])
    for age in AGES:
        rates = {"majuro": majuro, "ebeye": ebeye if int(age) >= 15 else 0.0, "other": 0.0}
        places.set_flow_adjustments("case_finding", rates, source_strata={"age": age})
    return places


def _by_organ(p):
    pulmonary, positive = p["prop_pulmonary"], p["prop_smear_positive_among_pulmonary"]
    shares = dict(zip(ORGANS, [pulmonary * positive, pulmonary * (1 - positive), 1 - pulmonary], strict=True))
    like = {organ: organ.replace("extrapulmonary", "smear_negative") for organ in ORGANS}
    organs = Stratification("organ", ORGANS, ["I", "T"])
    organs.set_flow_adjustments("early_activation", shares)
    organs.set_flow_adjustments("late_activation", shares)
    organs.set_flow_adjustments("detection", {organ: p[f"sensitivity_{organ}"] for organ in ORGANS})
    organs.set_flow_adjustments("self_cure", {organ: p[f"self_cure_{like[organ]}"] for organ in ORGANS})
    organs.set_flow_adjustments("untreated_death", {organ: p[f"tb_death_{like[organ]}"] for organ in ORGANS})
    for compartment in ("I", "T"):
        weights = {organ: p.get(f"infectiousness_{organ}", 1.0) for organ in ORGANS}
        organs.add_infectiousness_adjustments(compartment, weights)
    return organs


def _request_outputs(model):
    for place in LOCATIONS:
        here = {"location": place}
        people = model.request_output_for_compartments(f"population_{place}", COMPARTMENTS, here)
        for name, scale, compartments in (("prevalence", 1e5, ["I", "T"]), ("ltbi_percent", 100, ["E", "L"])):
            count = model.request_output_for_compartments(f"{name}_{place}_count", compartments, here, False)
            model.request_function_output(f"{name}_{place}", scale * count / people)
        flows = [
            model.request_output_for_flow(f"{flow}_{place}", flow, here, save_results=False)
            for flow in ("detection", "case_finding")
        ]
        model.request_function_output(f"notifications_{place}", flows[0] + flows[1])
