"""Transmission within groups and networks, against closed forms."""

import numpy as np
import pytest
from scipy import special

import tbcompile

PEOPLE, FIRST = 120_000, 0.2
RATES = ("pair", "shared", "street", "link", "close", "mixing", "choosy", "choosy_home", "any_pair")


def route(name, within, **keys):
    return {"within": within, "contacts": f"{name}_rate", "infectiousness": {"I": "spread"}, **keys}


SPEC = {
    "time": {"end": 4, "report_every": 0.5},
    "compartments": ["S", "I", "E", "R"],
    "parameters": {
        **{f"{name}_rate": 0 for name in RATES},
        **{"spread_variance": 0, "frailty_variance": 0, "sociability_variance": 0, "offset": 0},
        **{"people": PEOPLE, "first": FIRST, "size": 4, "degree": 0, "onward": 0, "duration": 1},
        **{"recovery_rate": 0, "birth_count": 0},
    },
    "agents": {
        "step": 1 / 52,
        "traits": {
            "spread": "gamma(mean=1, variance=spread_variance)",
            "frailty": "gamma(mean=1, variance=frailty_variance)",
            "sociability": "gamma(mean=1, variance=sociability_variance) + offset",
        },
        "groups": {
            "household": {"size": "size", "keep": "number"},
            "block": {"of": "household", "size": "5 * size"},
        },
        "networks": {"friends": {"degree": "degree", "kinds": {"daily": 0.25, "weekly": "rest"}}},
    },
    "transmission": {
        "pair": route("pair", "household", pairwise=True),
        "shared": route("shared", "household"),
        "street": route("street", "block"),
        "link": route("link", "friends"),
        "close": route("close", "daily"),
        "mixing": route("mixing", "everyone"),
        "choosy": route("choosy", "everyone", weight="sociability"),
        "choosy_home": route("choosy_home", "household", weight="sociability"),
        "any_pair": route("any_pair", "everyone", pairwise=True),
    },
    "flows": {
        "infection": {
            "from": "S",
            "to": {"I": "onward", "E": "rest"},
            "rate": f"frailty * ({' + '.join(RATES)})",
        },
        "ending": {"from": "I", "to": "R", "after": "duration"},
        "recovery": {"from": "I", "to": "R", "rate": "recovery_rate"},
        "birth": {"to": "I", "count": "birth_count"},
    },
    "initial": {"I": "first * people", "S": "people - I"},
    "outputs": {"infected": "cumulative(infection)", "at_home": "route_share(infection, route=pair)"},
}
SIR = {
    "time": SPEC["time"],
    "compartments": ["S", "I", "R"],
    "transmission": {"force": {"infectiousness": {"I": 1}, "contacts": 5}},
    "flows": {
        "infection": {"from": "S", "to": "I", "rate": "force"},
        "recovery": {"from": "I", "to": "R", "rate": 2},
    },
    "initial": {"I": 0.02 * PEOPLE, "S": 0.98 * PEOPLE},
}


@pytest.fixture(scope="module")
def model():
    return tbcompile.load(SPEC)


def attack_rate(model, **parameters):
    result = model.run(parameters=parameters, seed=1, outputs=["S"])["S"].squeeze()
    return 1 - float(result[-1] / result[0])


def any_of(others, chance):
    """The risk from this many people, each of whom starts infectious or not."""
    return 1 - (1 - FIRST * chance) ** others


def after(dose, variance=0):
    """The chance of infection after a dose that is gamma-distributed about this mean."""
    return 1 - ((1 + dose * variance) ** (-1 / variance) if variance else np.exp(-dose))


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({"pair_rate": 1.5}, any_of(3, after(1.5))),
        ({"pair_rate": 1.5, "size": 7, "duration": 0.31}, any_of(6, after(1.5 * 0.31))),
        ({"pair_rate": 1.5, "duration": 99, "recovery_rate": 3}, any_of(3, 1.5 / 4.5)),
        ({"pair_rate": 1.5, "spread_variance": 4}, any_of(3, after(1.5, 4))),
        ({"pair_rate": 50, "size": 1}, 0),
        ({"shared_rate": 3}, any_of(3, after(3 / 4))),
        ({"shared_rate": 3, "size": 2}, any_of(1, after(3 / 2))),
        ({"street_rate": 3}, any_of(19, after(3 / 20))),
        ({"link_rate": 0.7, "degree": 6}, any_of(6, after(0.7))),
        ({"close_rate": 2, "degree": 8}, any_of(8, 0.25 * after(2))),
        ({"mixing_rate": 3}, after(3 * FIRST)),
        ({"any_pair_rate": 3 / PEOPLE}, after(3 * FIRST)),
        ({"mixing_rate": 3, "frailty_variance": 2}, after(3 * FIRST, 2)),
        ({"choosy_rate": 3, "sociability_variance": 2}, after(3 * FIRST, 2)),
        # A person's share of a couple's weight is beta-distributed.
        (
            {"choosy_home_rate": 3, "size": 2, "sociability_variance": 10},
            any_of(1, 1 - special.hyp1f1(0.1, 0.2, -3)),
        ),
    ],
)
def test_attack_rates_match_closed_forms(model, parameters, expected):
    assert attack_rate(model, **parameters) == pytest.approx(expected, abs=0.006)


def test_chains_within_households_match_reed_frost(model):
    p = after(0.6)
    from_one = p + (1 - p) * p * p
    expected = 2 * FIRST * (1 - FIRST) * from_one + FIRST**2 * (1 - (1 - p) ** 2)
    assert attack_rate(model, pair_rate=0.6, size=3, onward=1) == pytest.approx(expected, abs=0.005)


def test_one_group_of_everyone_matches_the_ode(model):
    parameters = {"size": PEOPLE, "shared_rate": 5, "recovery_rate": 2, "duration": 99}
    agents = model.run(parameters={**parameters, "onward": 1, "first": 0.02}, seed=1, replicates=4)
    ode = tbcompile.load(SIR).run()
    for name in ("S", "I", "R"):
        assert np.abs(agents[name].mean("replicate") - ode[name]).max() < 0.01 * PEOPLE


def test_routes_compete_in_proportion_to_their_forces(model):
    parameters = {"pair_rate": 2, "size": 2, "mixing_rate": 5}
    at_home = FIRST * 2 / 3 * after(3)
    everywhere = FIRST * after(3) + (1 - FIRST) * after(1)
    result = model.run(parameters=parameters, seed=1, times=[4])
    assert result["at_home"].item() == pytest.approx(at_home / everywhere, abs=0.006)


def test_entrants_join_the_groups_of_people_at_random(model):
    """Each brings a household of 4 certain infection, and there are as many entrants as households."""
    rate = attack_rate(model, first=0, birth_count=PEOPLE / 16, pair_rate=1000, duration=0.01)
    # An entrant may join an earlier entrant, so their number in a household is negative binomial.
    assert rate == pytest.approx(1 - 1.25**-4, abs=0.01)


def test_groups_need_people_at_the_start(model):
    with pytest.raises(tbcompile.SpecError, match="initial population, which is empty"):
        model.run(parameters={"people": 0, "birth_count": 100}, seed=1)


def test_history_names_infectors_who_were_infectious(model):
    parameters = {"people": 3000, "first": 0.02, "pair_rate": 1, "link_rate": 0.1, "degree": 6, "onward": 1}
    history = model.history(parameters=parameters, seed=5)
    infections = history[history["flow"] == "infection"]
    began = infections.set_index("person")["time"].reindex(infections["infector"]).fillna(0).to_numpy()
    assert ((began <= infections["time"]) & (infections["time"] <= began + 1)).all()
    assert set(infections["route"]) == {"pair", "link"}
    assert infections[infections["route"] == "pair"]["infector"].value_counts().max() == 3
    assert len(infections) == pytest.approx(
        model.run(parameters=parameters, seed=5)["infected"][0, -1].item()
    )


def test_runs_do_not_depend_on_threads(model):
    parameters = {
        "people": 2000,
        "pair_rate": 1,
        "link_rate": 0.1,
        "degree": 6,
        "choosy_rate": 1,
        "onward": 0.5,
    }
    one, two = (model.run(parameters=parameters, seed=1, replicates=6, threads=n)["S"] for n in (1, 2))
    assert (one == two).all()
    assert len(np.unique(one[:, -1])) > 3


def test_a_negative_weight_stops_the_run(model):
    with pytest.raises(tbcompile.RunError, match=r"agents.traits.sociability: .* is -"):
        model.run(parameters={"people": 500, "sociability_variance": 1, "offset": -0.5}, seed=1)


def with_route(**keys):
    return {"transmission": {**SPEC["transmission"], "pair": {**route("pair", "household"), **keys}}}


def with_flows(**flows):
    return {"flows": {**SPEC["flows"], **flows}}


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (with_route(within="house"), "unknown group or network 'house'"),
        (with_route(within="friends", pairwise=False), "always with each link"),
        (with_route(within="friends", weight="frailty"), "each member is met"),
        (with_route(pairwise=True, weight="frailty"), "each member is met"),
        (with_route(weight="charm"), "unknown trait 'charm'"),
        (with_route(distance="exp(-distance)"), "needs places"),
        (with_route(contacts="uniform(0, 1)"), "a random draw"),
        (with_route(contacts="mixing"), "passes from person to person"),
        (with_flows(odd={"from": "S", "to": "E", "rate": "pair * mixing"}), "sum of multiples"),
        (with_flows(odd={"to": "E", "count": "pair"}), "passes from person to person"),
        (with_flows(odd={"from": "R", "rate": 1, "swap": True}), "needs `replaced_by`"),
        (with_flows(odd={"from": "R", "rate": 1, "replaced_by": "birth"}), "has only `to`"),
        (with_flows(odd={"from": "R", "rate": 1, "replaced_by": "nobody"}), "unknown flow 'nobody'"),
        (
            with_flows(odd={"from": "R", "to": "S", "rate": 1, "replaced_by": "new"}, new={"to": "S"}),
            "only exits are replaced",
        ),
        ({"outputs": {"force": "pair"}}, "passes from person to person"),
        ({"agents": {**SPEC["agents"], "as_counts": ["R"]}}, "held as counts"),
    ],
)
def test_bad_routes_and_replacements_are_refused(change, complaint):
    with pytest.raises(tbcompile.SpecError, match=complaint):
        tbcompile.load({**SPEC, **change})
