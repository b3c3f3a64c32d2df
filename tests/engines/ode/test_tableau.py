"""The explicit method's coefficients, against Butcher's theory of trees and the test equation."""

import ast
import math
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import tbcompile

HEADER = (Path(tbcompile.__file__).parent / "engines" / "ode" / "tableau.h").read_text()
_, NODES, ROWS, INTERPOLANT, ERROR = ast.literal_eval(
    HEADER.partition("EXPLICIT = ")[2].replace("{", "[").replace("}", "]").replace(";", "")
)
A = np.array([row + [0] * (len(ROWS) - len(row)) for row in ROWS])


@cache
def trees(nodes):
    """Each rooted tree, as the sorted tuple of its branches."""
    grown = (
        (*tree, branch) for own in range(1, nodes) for tree in trees(nodes - own) for branch in trees(own)
    )
    return {tuple(sorted(tree)) for tree in grown} or {()}


def size(tree):
    return 1 + sum(map(size, tree))


def density(tree):
    return size(tree) * math.prod(map(density, tree))


def products(tree):
    return math.prod((A @ products(branch) for branch in tree), start=np.ones(len(A)))


def up_to(order):
    return [tree for nodes in range(1, order + 1) for tree in trees(nodes)]


def test_the_step_has_order_five_and_its_estimate_order_four():
    assert len(up_to(5)) == 17
    np.testing.assert_allclose(A.sum(axis=1), NODES, atol=1e-14)
    assert max(abs(A[-1] @ products(tree) - 1 / density(tree)) for tree in up_to(5)) < 1e-13
    assert max(abs(ERROR @ products(tree)) for tree in up_to(4)) < 1e-13


@pytest.mark.parametrize("share", [0.1, 0.5, 0.8, 1])
def test_the_interpolant_has_order_four(share):
    weights = INTERPOLANT @ share ** np.arange(1, 5)
    assert (
        max(abs(weights @ products(tree) - share ** size(tree) / density(tree)) for tree in up_to(4)) < 1e-13
    )


def after_a_step(z):
    """Of y' = zy from 1: the result, and the estimate of its error."""
    stages = np.linalg.solve(np.eye(len(A)) - z * A, np.ones(len(A)))
    return stages[-1], abs(z * (ERROR @ stages))


def test_it_is_stable_for_twice_the_step_of_dormand_and_prince():
    assert all(abs(after_a_step(z)[0]) < 1 for z in np.linspace(-6.5, -0.01, 200))
    assert all(abs(after_a_step(z)[0]) < 1 for z in np.linspace(-5.5, -0.1, 50) + 0.9j)


def test_no_length_of_step_hides_the_error_of_a_decay_from_the_estimate():
    for z in np.linspace(-20, -0.05, 400):
        found, estimate = after_a_step(z)
        assert abs(found - np.exp(z)) < 2 * estimate
