"""The Discrete Stochastic Model Test Suite, with fewer runs than reproduce/dsmts.py makes."""

import numpy as np
import pandas as pd
import pytest

import tbcompile
from scripts import reproduction

dsmts = reproduction("dsmts")


@pytest.fixture(scope="module")
def model():
    return tbcompile.load(dsmts.SPEC)


def test_the_closed_forms_give_the_suites_figures():
    mean, variance, _ = dsmts.exact_moments(**dsmts.CASES["00020"])
    assert (mean[1], variance[1] ** 0.5) == pytest.approx((1.812692, 1.346362507))


@pytest.mark.parametrize("case", dsmts.CASES)
def test_the_closed_forms_give_the_suites_tables(reference, case):
    table = pd.read_csv(reference / "dsmts" / f"{case}-results.csv", index_col="time").loc[dsmts.TIMES]
    mean, variance, _ = dsmts.exact_moments(**dsmts.CASES[case])
    np.testing.assert_allclose(np.transpose([mean, variance**0.5]), table, rtol=1e-5)


@pytest.mark.parametrize(("engine", "step"), [("stochastic", 0), ("stochastic", 1 / 16), ("agents", 1 / 16)])
@pytest.mark.parametrize("case", dsmts.CASES)
def test_a_case_passes(model, case, engine, step):
    replicates = 50 if case in ("00005", "00023") else 500
    of_mean, of_variance = dsmts.worst_scores(model, case, replicates, engine=engine, step=step, seed=1)
    # These 21 tests take 1,050 scores of the mean, among which the suite's limit of 3 is passed by chance.
    assert of_mean < 4
    assert of_variance < dsmts.VARIANCE_LIMIT


@pytest.mark.parametrize("engine", ["stochastic", "agents"])
def test_the_scores_fall_as_the_step_shrinks(model, engine):
    coarse, middling, fine = (
        dsmts.worst_scores(model, "00003", 1500, engine=engine, step=step, seed=1)[1]
        for step in (1, 0.25, 0.03)
    )
    assert coarse > middling > fine
    assert coarse > dsmts.VARIANCE_LIMIT > fine
