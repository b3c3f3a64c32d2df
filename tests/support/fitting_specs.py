"""One small model for the tests of fitting, comparing and jobs: people fall ill once, at a rate by group.

With n people and a rate k, n exp(-k t) are still well at time t.
"""

import copy

import numpy as np

PEOPLE = np.array([3000.0, 1000.0])
RATES = np.array([0.1, 0.3])

_SPEC = {
    "name": "onset",
    "time": {"start": 0, "end": 10},
    "strata": {"group": ["low", "high risk"]},
    "compartments": ["S", "I"],
    "parameters": {
        "k": {"value": {"low": 0.1, "high risk": 0.3}, "range": [0, 5]},
        "n": {"low": 3000, "high risk": 1000},
        "protection": 0,
        "price": 50,
        "spread": 20,
    },
    "flows": {"onset": {"from": "S", "to": "I", "rate": "k * (1 - protection)"}},
    "initial": {"S": "n"},
    "scenarios": {"half": {"parameters": {"protection": 0.5}}, "same": {"label": "As baseline"}},
    "outputs": {"ill": "sum(I)", "noise": "spread", "share": "I / n", "cases": "period(onset)"},
    "economics": {
        "costs": {"care": "price * onset", "vaccine": "1e4 * protection"},
        "effects": {"onsets": "onset"},
        "gains": {"well_years": "sum(S)"},
    },
}
RATE_PRIORS = {"k": {"low": "uniform(0.01, 1)", "high risk": "uniform(0.01, 1)"}}
RATE_NAMES = ["k[low]", 'k["high risk"]']


def onset_spec(**calibration):
    return copy.deepcopy(_SPEC) | ({"calibration": calibration} if calibration else {})


def ill(time, rates=RATES):
    return PEOPLE * -np.expm1(-np.asarray(rates) * time)


def by_group(values):
    return dict(zip(["low", "high risk"], np.asarray(values).tolist(), strict=True))


def exact_cases(times=range(6)):
    return {time: by_group(ill(time + 1) - ill(time)) for time in times}
