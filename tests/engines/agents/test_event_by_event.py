"""The engine, at a coarse step, against a plain simulator; and what must hold in every history.

The rule was fixed before any run. Each spec has RUNS of the plain simulator and 10 times as many of the
engine. For each quantity, the differences in means and in variances are each divided by their standard
error, taken from the two samples pooled. No such z may be beyond 5.5, which allows for some 7,000 of them and
for their skew. A quantity that would be expected to vary in under 25 plain runs is too skewed, and is left
out. Over many specs, the z of each quantity's mean must also add up to within 4 sqrt(specs), which shows a
small bias that they all share.

TBCOMPILE_AGENT_SPECS=200 runs 200 specs, twenty of each structure.
"""

import functools
import os
from collections import defaultdict

import numpy as np
import pytest

import tbcompile
from event_by_event import Simulation
from random_agents import END, random_agents

SPECS = int(os.environ.get("TBCOMPILE_AGENT_SPECS", 0))
CASES = [divmod(number, 20) for number in range(SPECS)] or [(0, 0), (0, 1), (1, 0), (1, 1)]
RUNS, STEP = 80, 0.5


@functools.cache
def model_of(structure):
    return tbcompile.load(random_agents(structure, 0)[0])


def plain_results(run):
    results = {f"n_{name}": count for name, count in run.taken.items()}
    results |= {name: run.names[name] for name in run.spec["compartments"]}
    results |= {"own_onset": run.weighted["onset"], "own_ill": run.weighted["ill"], "cost": run.cost}
    results["tested"] = sum(person["tests"] for person in run.people if person.compartment in "SL")
    return results | {"ever_ill": sum("onset" in person.last for person in run.people)}


def z_scores(ours, plain):
    pooled, scale = np.concatenate([ours, plain]), np.sqrt(1 / len(ours) + 1 / len(plain))
    if np.mean(np.abs(pooled - np.median(pooled)) > 1e-9) * len(plain) < 25:
        return None
    squares = (pooled - pooled.mean()) ** 2
    gaps = ours.mean() - plain.mean(), ours.var(ddof=1) - plain.var(ddof=1)
    return np.array(gaps) / (scale * np.array([pooled.std(), squares.std()]))


@functools.cache
def scores(structure, number):
    spec, parameters = random_agents(structure, number)
    result = model_of(structure).run(
        parameters=parameters, step=STEP, seed=number, replicates=10 * RUNS, threads=1
    )
    plain = [
        plain_results(Simulation(spec, parameters, f"{structure} {number} {n}").run(END)) for n in range(RUNS)
    ]
    found = {}
    for name in [*spec["outputs"], *spec["compartments"], "cost"]:
        ours = result[name].values[:, -1].reshape(10 * RUNS, -1).sum(axis=1)
        found[name] = z_scores(ours, np.array([run.get(name, 0) for run in plain], float))
    return {name: z for name, z in found.items() if z is not None}


@pytest.mark.parametrize(("structure", "number"), CASES)
def test_means_and_variances_agree(structure, number):
    found = scores(structure, number)
    assert len(found) >= 8
    assert {name: z for name, z in found.items() if np.abs(z).max() > 5.5} == {}


def test_the_specs_share_no_bias():
    by_name = defaultdict(list)
    for case in CASES:
        for name, z in scores(*case).items():
            by_name[name].append(z)
    every = np.concatenate(list(by_name.values()))
    totals = {name: np.sum(z, axis=0)[0] / np.sqrt(len(z)) for name, z in by_name.items()}
    print(len(every), "pairs; greatest z", np.abs(every).max(axis=0), "sd", every.std(axis=0), totals)
    assert {name: total for name, total in totals.items() if abs(total) > 4} == {}


@pytest.mark.parametrize(("structure", "number"), CASES)
def test_a_history_keeps_the_rules(structure, number):
    """Rows are in the order in which things happened, so each person's must form one unbroken path."""
    spec, parameters = random_agents(structure, number)
    places = parameters[spec["agents"]["capacities"]["beds"]["places"]]
    history = model_of(structure).history(parameters=parameters, step=STEP, seed=number, replicates=20)
    assert history["infector"].notna().sum() > 5
    for _, events in history.rename(columns={"from": "source"}).groupby("replicate"):
        assert events["time"].is_monotonic_increasing
        moves = events[events["source"].astype(object) != events["to"].astype(object)]
        state = events.drop_duplicates("person").set_index("person")["source"].to_dict()
        for row in events.itertuples():
            if isinstance(row.route, str) and row.infector in state:
                assert state[row.infector] in spec["transmission"][row.route]["infectiousness"]
            if row.Index in moves.index:
                assert state[row.person] == row.source or not isinstance(row.source, str)
                state[row.person] = row.to
            assert list(state.values()).count("T") <= places
