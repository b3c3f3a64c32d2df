"""A care cascade of ten compartments by age and region, whose wait for a result can be made very short."""

import numpy as np

YEARS = 50
COMPARTMENTS = ["S", "E", "L", "A", "I", "Seeking", "Waiting", "T", "Lost", "R"]
SIZES = {70: (7, 1), 6400: (16, 40)}  # bands of age, and regions
OUTPUTS = ["prevalence", "treated"]
BETA = 7, 11  # the range of the draws
MU, BIRTHS, IMMUNE = 0.012, 0.02, 0.4
# From, to and rate. None stands for death, and for the rate that is raised.
FLOWS = {
    "stabilisation": ("E", "L", 0.9),
    "progression": ("E", "A", 0.1),
    "reactivation": ("L", "A", 0.001),
    "symptoms": ("A", "I", 1.0),
    "recovery": ("A", "R", 0.3),
    "care_seeking": ("I", "Seeking", 1.0),
    "tb_death": ("I", None, 0.2),
    "testing": ("Seeking", "Waiting", 2.0),
    "treatment": ("Waiting", "T", None),
    "loss": ("T", "Lost", 0.2),
    "cure": ("T", "R", 1.8),
    "return_to_illness": ("Lost", "I", 0.5),
    "relapse": ("R", "A", 0.01),
}
INFECTIOUS = {"A": 0.5, "I": 1, "Seeking": 1, "Waiting": 1}
INITIAL = {"S": 70_000, "E": 1000, "L": 28_000, "A": 150, "I": 100, "Seeking": 50, "T": 50, "R": 650}


def edges(states):
    return np.linspace(0, 75, SIZES[states][0]).round().astype(int)


def access(states):
    """How soon each region's people seek care, beside the first."""
    return np.linspace(1, 2, SIZES[states][1])


def mixing(states):
    ages = edges(states)
    return np.exp(-abs(ages[:, None] - ages) / 20) * 2.5 / len(ages)


def spec(states, **time):
    """Ages mix by a dense matrix, and regions mix freely."""
    ages, regions = edges(states).tolist(), [f"region_{number}" for number in range(SIZES[states][1])]
    flows = {
        name: {"from": old, "to": new, "rate": rate or "result"} for name, (old, new, rate) in FLOWS.items()
    }
    flows["care_seeking"]["rate"] = "access"
    flows |= {
        "infection": {"from": "S", "to": "E", "rate": "force"},
        "reinfection": {"from": ["L", "R"], "to": "E", "rate": f"{IMMUNE} * force"},
        "death": {"from": "all", "rate": MU},
        "birth": {"to": "S[age.0]", "count": f"{BIRTHS} * N * share"},
    }
    everyone = " + ".join(f"sum({name})" for name in COMPARTMENTS)
    return {
        "time": {"start": 2000, "end": 2000 + YEARS} | time,
        "strata": {"age": {"bands": ages}, "region": regions},
        "compartments": COMPARTMENTS,
        "parameters": {
            "beta": 9,
            "result": 4,
            "access": {"value": dict(zip(regions, access(states).tolist(), strict=True))},
            "share": {"value": dict.fromkeys(regions, 1 / len(regions))},
            "first_age": {"value": {age: age for age in ages}},
        },
        "let": {"N": everyone, "mixing": f"exp(-abs(first_age - other(first_age)) / 20) * 2.5 / {len(ages)}"},
        "transmission": {"force": {"infectiousness": INFECTIOUS, "contacts": "beta * mixing"}},
        "flows": flows,
        "initial": {name: dict.fromkeys(ages, f"{people} * share") for name, people in INITIAL.items()},
        "outputs": {"prevalence": "1e5 * (sum(A) + sum(I)) / N", "treated": "cumulative(sum(treatment))"},
    }
