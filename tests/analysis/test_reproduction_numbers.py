import numpy as np
import pytest

import tbcompile
from tbcompile import SpecError

pytestmark = pytest.mark.filterwarnings("ignore:.*no flow uses")
FORCE = {"lambda": {"infectiousness": {"I": 1}, "contacts": "beta"}}


def flow(source, to, rate):
    return {"from": source, "rate": rate} | ({"to": to} if to else {})


def model(compartments="SIR", initial=None, **flows):
    """SIR with R0 = 3 / 0.5, unless `flows` add to its flows or replace them."""
    flows = {"infection": flow("S", "I", "lambda"), "recovery": flow("I", "R", 0.5)} | flows
    return tbcompile.load(
        {
            "time": {"end": 10},
            "compartments": list(compartments),
            "parameters": {"beta": 3},
            "let": {"N": " + ".join(compartments)},
            "transmission": FORCE,
            "flows": {name: entry for name, entry in flows.items() if entry},
            "initial": initial or {"S": 600, "I": 10, "R": 390},
        }
    )


def r0(built, **options):
    return float(built.reproduction_numbers(**options)["R0"])


def test_hill_matches_its_closed_form():
    hill = tbcompile.load("hill_us")
    mu, phi = np.array([1 / 78, 1 / 53]), np.array([1.114, 1.167])
    nu_l, sigma_f = np.array([0.0014, 0.001]), np.array([1.296, 1.301])
    ill = 0.103 * 1.5 / (1.5 + mu + sigma_f) + 0.897 * nu_l / (nu_l + mu + 0.057)
    closed = 0.708 * 10.39 / (mu + 0.115 + phi) * ill
    numbers = hill.reproduction_numbers()
    assert numbers["secondary_cases"].values.round(3).tolist() == [0.430, 0.376] == closed.round(3).tolist()
    assert (numbers.attrs["susceptible"], numbers.attrs["infected"]) == (["S"], ["F", "L", "I"])
    # The closed form takes every contact to be of the case's own origin.
    apart = hill.reproduction_numbers(parameters={"e": 1 - 1e-12})
    np.testing.assert_allclose(apart["secondary_cases"], closed, rtol=1e-9)
    assert apart["R0"] == pytest.approx(closed.max(), rel=1e-9)


@pytest.mark.parametrize(
    ("flows", "expected"),
    [
        ({}, 6),
        ({"waning": flow("R", "S", 1)}, 6),
        ({"reinfection": flow("R", "I", "4 * lambda")}, 6),
        ({"infection": flow("S", "I", "lambda + 0.01")}, 6),
        ({"infection": flow("S", "I", "beta * I / N")}, 6),
        ({"infection": flow("S", "I", "1 - exp(-beta * (N - S - R) / N)")}, 6),
        ({"infection": flow("S", "I", "0.002 * I")}, 4),
        ({"infection": {"from": "S", "to": "I", "count": "beta * S * I / N"}}, 6),
        ({"infection": flow("S", {"I": 0.25, "R": "rest"}, "lambda")}, 1.5),
        ({"arrival": {"to": {"I": 0.1, "R": 0.2, "S": "rest"}, "count": "0.3 * N"}}, 6),
        ({"recovery": flow("I", "R", "where(I > 0, 0.5, 0) + I / N")}, 6),
        ({"born_infected": {"to": "I", "count": "0.1 * I"}}, 6.2),
        ({"recovery": {"from": "I", "to": "R", "count": "min(5, 0.5 * I)"}}, 6),
        ({"relapse": flow("R", "I", 0.1), "death": flow("all", None, 0.1)}, 3 / (0.6 - 0.5 * 0.1 / 0.2)),
    ],
)
def test_variants_of_sir_match_their_closed_forms(flows, expected):
    numbers = model(**flows).reproduction_numbers()
    assert [float(value) for value in numbers.values()] == pytest.approx([expected] * 3, rel=1e-6)


def test_the_vaccinated_stay_vaccinated_unless_the_caller_says_otherwise():
    vaccinated = model("SVIR", {"S": 100, "V": 300, "R": 600}, breakthrough=flow("V", "I", "0.2 * lambda"))
    assert r0(vaccinated) == pytest.approx(6 * (0.25 + 0.75 * 0.2))
    assert r0(vaccinated, susceptible="S") == pytest.approx(6)


def test_a_term_beside_a_declared_force_counts_too():
    flows = {"infection": flow("S", "I", "lambda + 0.4 * T / N"), "recovery": flow("I", "T", 0.5)}
    assert r0(model("SITR", cure=flow("T", "R", 2), **flows)) == pytest.approx(6 + 0.4 / 2)


def test_tracing_that_follows_cases_is_not_infection():
    traced = model(
        "SEIR", infection=flow("S", "E", "lambda"), onset=flow("E", "I", 1), traced=flow("E", "R", "lambda")
    )
    assert r0(traced) == pytest.approx(6)


def test_two_groups_match_the_eigenvalue_of_their_matrix():
    contacts, people, rates = np.array([[4, 1], [0.5, 2]]), np.array([100, 700]), np.array([1, 0.8])
    numbers = tbcompile.load(
        {
            "time": {"end": 1},
            "strata": {"group": ["a", "b"]},
            "compartments": ["S", "I"],
            "parameters": {"beta": {"a": {"a": 4, "b": 1}, "b": {"a": 0.5, "b": 2}}},
            "transmission": FORCE,
            "flows": {"infection": flow("S", "I", "lambda"), "cure": flow("I", "S", {"a": 1, "b": 0.8})},
            "initial": {"S": {"a": 40, "b": 700}, "I[a]": 60},
        }
    ).reproduction_numbers()
    matrix = people[:, None] * contacts / people / rates
    assert numbers["R0"] == pytest.approx(np.linalg.eigvals(matrix).max())
    np.testing.assert_allclose(numbers["secondary_infections"], matrix.sum(axis=0))


def test_seir_with_ageing_matches_its_closed_form():
    numbers = tbcompile.load(
        {
            "time": {"end": 1},
            "strata": {"age": {"bands": [0, 10]}},
            "compartments": ["S", "E", "I", "R"],
            "transmission": {"lambda": {"infectiousness": {"I[age >= 10]": 1}, "contacts": 5}},
            "flows": {
                "infection": flow("S", "E", "lambda"),
                "onset": flow("E", "I", 0.2),
                "cure": flow("I", "R", 0.4),
                "death": flow("all", None, 0.05),
            },
            "initial": {"S": {0: 30, 10: 70}},
        }
    ).reproduction_numbers()
    adult_case = 5 / 0.45
    adult = 0.2 / 0.25 * adult_case
    child = (0.1 * adult + 0.2 * 0.1 / 0.55 * adult_case) / 0.35
    np.testing.assert_allclose(numbers["secondary_infections"], [child, adult])
    assert numbers["R0"] == pytest.approx(0.3 * child + 0.7 * adult)
    np.testing.assert_allclose(numbers["secondary_cases"], np.array([0.1 / 0.55, 1]) * numbers["R0"].item())


def test_many_states_give_the_number_of_the_plain_model():
    levels = {name: [f"{name}{at}" for at in range(26)] for name in "xy"}
    spec = model().spec.model_dump(by_alias=True, exclude_defaults=True) | {"strata": levels}
    spec["parameters"] |= {f"in_{name}": dict.fromkeys(own, 1) for name, own in levels.items()}
    assert r0(tbcompile.load(spec | {"initial": {"S": "in_x * in_y"}})) == pytest.approx(6)


@pytest.fixture(scope="module")
def rich():
    return tbcompile.load(
        {
            "time": {"end": 3000, "report_every": 500},
            "strata": {"age": {"bands": [0, 15]}, "organ": {"levels": ["lung", "bone"], "only": ["I"]}},
            "compartments": ["S", "L", "I", "R"],
            "parameters": {"beta": 10, "mixing": {0: {0: 1, 15: 0.5}, 15: {0: 0.2, 15: 1}}},
            "transmission": {
                "lambda": {"infectiousness": {"I": {"lung": 1, "bone": 0.1}}, "contacts": "beta * mixing"}
            },
            "flows": {
                "birth": {"to": "S[0]", "count": "sum(death)"},
                "infection": flow("S", {"I[lung]": 0.1, "L": "rest"}, "lambda"),
                "reinfection": flow(["L", "R"], {"I[lung]": 1}, "0.05 * lambda"),
                "onset": flow("L", {"I": {"lung": 0.7, "bone": 0.3}}, {0: 0.002, 15: 0.01}),
                "cure": flow("I", "R", {"lung": 1, "bone": 0.5}),
                "relapse": flow("R", "I[lung]", 0.01),
                "death": flow("all", None, 0.02),
            },
            "initial": {"S[0]": 1e9, "L[0]": 1e-3},
            "interventions": {"masks": {"start": 2000, "multiply": {"beta": 0.5}}},
            "scenarios": {"masked": {"interventions": ["masks"]}},
        }
    )


@pytest.mark.parametrize("target", [0.995, 1.005])
def test_infection_grows_exactly_when_r0_exceeds_one(rich, target):
    beta = 10 * target / r0(rich, parameters={"beta": 1e-3}, time=1000) * 1e-4
    assert r0(rich, parameters={"beta": beta}, time=1000) == pytest.approx(target)
    latent = rich.run(parameters={"beta": beta})["L"].sum("age").values
    assert (latent[-1] > latent[-2]) == (target > 1)


def test_time_brings_its_own_population_and_interventions(rich):
    with pytest.raises(SpecError, match="age 15"):
        r0(rich)  # there are no adults yet
    assert abs(r0(rich, time=1000) / r0(rich, time=5) - 1) > 0.1
    assert r0(rich, scenario="masked", time=2000) == pytest.approx(r0(rich, scenario="masked", time=1999) / 2)


@pytest.mark.parametrize(
    ("flows", "options", "message"),
    [
        ({"infection": flow("S", "I", 0.1)}, {}, "no flow infects"),
        ({"recovery": None}, {}, "go on infecting for ever"),
        ({"relapse": flow("R", "I", 0.1)}, {}, "go on infecting for ever"),
        ({"infection": flow("S", "I", "sqrt(lambda)")}, {}, "not in proportion"),
        ({"recovery": {"from": "I", "to": "R", "count": 2}}, {}, "not in proportion"),
        ({"recovery": flow("I", "R", "t - 1")}, {}, "rate of recovery is -1"),
        ({"recovery": {"from": "I", "to": "R", "after": 1}}, {}, "agents engine"),
        ({}, {"time": 11}, "from 0 to 10"),
        ({}, {"time": "1"}, "from 0 to 10"),
        ({}, {"scenario": "other"}, "unknown scenario"),
        ({}, {"susceptible": ["Z"]}, "unknown compartment"),
        ({}, {"susceptible": ["I"]}, "free of infection"),
    ],
)
def test_what_is_undefined_is_refused(flows, options, message):
    with pytest.raises(SpecError, match=message):
        model(**flows).reproduction_numbers(**options)


def test_an_empty_population_is_refused():
    with pytest.raises(SpecError, match="no people"):
        model(initial={"S": 0}).reproduction_numbers()


def written_out(initial, **flows):
    spec = {"time": {"end": 1}, "compartments": list(initial), "flows": flows, "initial": initial}
    return tbcompile.load(spec).reproduction_numbers()


def test_a_host_that_is_absent_from_a_probe_hides_no_other_force():
    numbers = written_out(
        {"S": 1000, "I": 0, "C": 100, "D": 0},
        human=flow("S", "I", "6 * I / (S + I) + 0.1 * D / (C + D)"),
        cattle=flow("C", "D", "0.1 * D / (C + D)"),
        cure=flow("I", "S", 1),
        clearance=flow("D", "C", 0.5),
    )
    assert float(numbers["R0"]) == pytest.approx(6)


def test_shedding_into_an_environment_is_a_generation():
    numbers = written_out(
        {"S": 1000, "I": 0, "W": 0},
        infection=flow("S", "I", "2 * W / 1000"),
        shedding={"to": "W", "count": "6 * I"},
        decay=flow("W", None, 2),
        cure=flow("I", "S", 1),
    )
    assert float(numbers["R0"]) == pytest.approx(6**0.5)


def test_progression_may_be_written_as_an_exit_and_an_entry():
    numbers = written_out(
        {"S": 1000, "L": 0, "I": 0},
        infection=flow("S", "L", "11 * I / 1000"),
        progression=flow("L", None, 0.5),
        onset={"to": "I", "count": "progression"},
        clearance=flow("L", "S", 0.5),
        cure=flow("I", "S", 1),
    )
    assert float(numbers["R0"]) == pytest.approx(5.5)


def test_the_mean_over_several_hosts_is_of_a_growing_epidemic():
    numbers = written_out(
        {"Sh": 1000, "Ih": 0, "Sv": 5000, "Iv": 0},
        bitten=flow("Sh", "Ih", "3 * Iv / 1000"),
        biting=flow("Sv", "Iv", "0.5 * Ih / 1000"),
        cure=flow("Ih", "Sh", 0.2),
        renewal=flow("Iv", "Sv", 10),
    )
    right = (3 / 10 * 2.5 / 0.2) ** 0.5
    assert [float(value) for value in numbers.values()] == pytest.approx([right] * 3)
