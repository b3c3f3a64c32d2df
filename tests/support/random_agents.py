"""Seeded random specs of a few individuals. Those of one `structure` differ only in numbers."""

import random

END = 1.9


def random_agents(structure, number):
    """The spec, and the values of its parameters."""
    shape, numbers = random.Random(f"structure {structure}"), random.Random(f"numbers {structure} {number}")
    parameters = {}

    def any_of(*options):
        return shape.choice(options)

    def free(low, high, is_whole=False):
        name = f"x{len(parameters)}"
        parameters[name] = numbers.randint(low, high) if is_whole else round(numbers.uniform(low, high), 3)
        return name

    def route(within, **keys):
        fading = f"exp(-{free(1, 8)} * time_since(onset)) * 3"
        infectiousness = {"I": any_of("1", "frailty", fading), **any_of({}, {"T": free(0, 0.5)})}
        contacts = free(0.5, 3) + any_of("", "", " * (0.5 + (place == prison))", " / (1 + tests)")
        return {"within": within, "infectiousness": infectiousness, "contacts": contacts, **keys}

    def duration():
        return any_of(free(0.02, 0.6), f"uniform(0, {free(0.05, 1)})", f"{free(0.05, 0.5)} * frailty")

    transmission = {
        "home": route("household", pairwise=any_of(True, False)),
        "casual": route(any_of("everyone", "place")),
    }
    susceptibility = any_of("", "frailty * ", "(1 + (tests < 1)) * ")
    to_treatment = {"from": "I", "to": any_of("T", {"T": "min(frailty, 1)", "L": "rest"})}
    flows = {
        "infection": {
            "from": any_of("S", ["S", "L"]),
            "to": "L",
            "rate": f"{susceptibility}(home + casual) + {free(0, 0.2)}",
        },
        "onset": {
            "from": "L",
            "to": "I",
            "rate": free(0.3, 2)
            + any_of("", " * frailty", f" * (0.3 + exp(-{free(1, 6)} * time_since(infection)))"),
        },
        "diagnosis": to_treatment | {"rate": free(0.5, 4) + any_of("", f" * (sum(T) < {free(1, 4, True)})")},
        "completion": {"from": "T", "to": "S", "after": duration()}
        | any_of({}, {"set": {"frailty": "frailty / 2"}}),
        "testing": {
            "from": ["S", "L"],
            "to": "same",
            "rate": f"{free(0, 1)} * (tests < 2)",
            "set": {"tests": "tests + 1"},
        },
        "arrest": {"from": "all[out]", "to": "same[prison]", "rate": free(0, 0.6)},
        "release": {"from": "all[prison]", "to": "same[out]", "after": duration()},
        "death": {"from": any_of("I", ["I", "T"], "all"), "rate": free(0, 0.7)},
    }
    if any_of(True, False):
        flows["death"]["replaced_by"], flows["birth"] = "birth", {"to": {"S[out]": 0.7, "L[out]": "rest"}}
    selections = [
        {"among": "household", "at_most": free(1, 3, True)},
        {"among": "infectees"},
        {"among": "self"},
    ]
    tracing = {
        "trigger": [any_of("diagnosis", "diagnosis", "onset"), *any_of([], ["found"], ["arrest"], ["sweep"])],
        "start": free(0, 0.6),
        "probability": free(0.5, 1) + any_of("", " * (tests < 2)"),
        "select": [each | {"probability": free(0.5, 1)} for each in selections[: any_of(1, 2, 3)]],
        "steps": {
            "visited": {"then": "found", "set": {"tests": "tests + 1"}} | any_of({}, {"delay": duration()}),
            "found": {
                "from": "I",
                "to": "T",
                "probability": free(0.5, 1),
                "then": "counselled",
                "else": "therapy",
            },
            "counselled": {"probability": f"sum(T) < {free(1, 4, True)}"},
            "therapy": {"from": "L", "to": "S", "probability": free(0.2, 1)}
            | any_of({}, {"delay": duration()}),
        },
    }
    sweep = {"from": "L", "to": "S", "share": free(0, 0.7) + any_of("", " * (frailty > 1)")}
    screening = {
        "start": free(0, 1),
        "every": free(0.4, 1.2),
        "probability": free(0.3, 1) + any_of("", " * (time_since(infection) < 1)"),
        "select": [{"among": any_of("everyone", "household"), "at_most": free(1, 5, True)}],
        "steps": {"screened": {"from": "I", "to": "T", "probability": free(0.5, 1)}},
    }
    interventions = {
        "tracing": tracing,
        "sweep": {"start": free(0.2, 1.7), "move": sweep},
        "screening": screening,
    }
    priced = {"onset": "onset", "visited": "visited", "sweep": "sweep", "screened": "screened"}
    agents = {
        "traits": {"frailty": f"uniform(0.1, {free(1, 3)})", "tests": 0},
        "time_since": {"infection": {"L": "uniform(0, 2)"}, "onset": {"I": "uniform(0, 0.3)"}},
        "groups": {"household": {"size": free(2, 5, True)}},
        "capacities": {"beds": {"of": "T", "places": free(1, 5, True), "queue": any_of(True, False)}},
    }
    parameters |= {f"price_of_{name}": round(numbers.uniform(0, 2), 2) for name in priced}
    counted = [
        "infection",
        "onset",
        "diagnosis",
        "death",
        "release",
        "tracing",
        "found",
        "counselled",
        "therapy",
        "screened",
    ]
    outputs = {f"n_{name}": f"cumulative(sum({name}))" for name in counted}
    weight = "(frailty + min(time_since(infection), 1))"
    outputs |= {"own_onset": f"cumulative(sum({weight} * onset))", "own_ill": "cumulative(sum(frailty * I))"}
    outputs |= {
        "tested": "sum(tests * (S + L))",
        "ever_ill": "sum((time_since(onset) < 100) * (S + L + I + T))",
    }
    cost = " + ".join(["sum(T)", *(f"price_of_{name} * sum((1 + tests) * {name})" for name in priced)])
    spec = {
        "time": {"end": END, "report_every": END},
        "strata": {"place": ["out", "prison"]},
        "compartments": ["S", "L", "I", "T"],
        "parameters": parameters,
        "agents": agents,
        "transmission": transmission,
        "flows": flows,
        "initial": {"S": {"out": 5, "prison": 2}, "L": {"out": 2, "prison": 1}, "I": {"out": 2, "prison": 0}},
        "interventions": interventions,
        "scenarios": {"baseline": {"interventions": list(interventions)}},
        "outputs": outputs,
        "economics": {"discount": 0.03, "costs": {"cost": cost}},
        "intended": {"flows.infection": "W401", "flows.onset": "W401"},
    }
    return spec, parameters
