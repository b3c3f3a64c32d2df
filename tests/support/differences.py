"""Gradients beside central differences of ordinary runs."""

import numpy as np

from tbcompile.engines.gradients.path import Path
from tbcompile.engines.runner import Runner
from tbcompile.engines.settings import Settings


def runner_of(model, names, rtol=1e-11, **settings):
    return Runner(model._program, Settings(engine="ode", rtol=rtol, threads=1, **settings), list(names))


def every_output(runner, values, seed=0):
    """A path to one random sum of all outputs, each in proportion to its size; and the same by plain runs."""
    random, outputs = np.random.default_rng(seed), runner.solve(np.tile(values, (2, 1))).outputs
    weights = {}
    for name, own in outputs.items():
        size = np.nanmax(np.abs(own), initial=1e-9)
        weights[name] = np.where(np.isfinite(own[0, 0]), random.uniform(0.5, 1, own.shape[2:]) / size, 0)

    def summary(outputs, _=None):
        return [sum((outputs[name][own != 0] * own[own != 0]).sum() for name, own in weights.items())]

    def plain(points):
        solved = runner.solve(points).outputs
        return np.array(
            [summary({name: own[at, 0] for name, own in solved.items()})[0] for at in range(len(points))]
        )

    return Path(runner, summary), plain


def central_differences(function, values, steps):
    """Of fourth order."""
    points = values + np.array([-2, -1, 1, 2])[:, None, None] * np.diag(steps)
    return np.array([1, -8, 8, -1]) @ function(points.reshape(-1, len(values))).reshape(4, -1) / (12 * steps)


def relative_errors(gradient, differences, scales):
    """Each over its own derivative, or over a thousandth of the largest if more, all times `scales`."""
    expected = differences * scales
    return np.abs(gradient * scales - expected) / np.maximum(np.abs(expected), 1e-3 * np.abs(expected).max())


def worst_error(model, given, step=1e-3, scales=None, **settings):
    """`given` has the value of each varying parameter, and each is moved by `step` times its scale."""
    values, runner = np.array(list(given.values()), float), runner_of(model, given, **settings)
    scales = np.abs(values) if scales is None else np.array(scales, float)
    path, plain = every_output(runner, values)
    results = path.differentiate(np.tile(values, (2, 1)))
    np.testing.assert_allclose(results.values[0], plain(np.tile(values, (2, 1)))[0], rtol=1e-7)
    errors = relative_errors(
        results.gradients[0, 0], central_differences(plain, values, step * scales), scales
    )
    return errors.max(), dict(zip(given, errors, strict=True))


def cells_of(spec):
    """The value of every cell of every parameter that a spec gives as numbers."""

    def cells(name, given, levels):
        if not isinstance(given, dict):
            return {f"{name}[{', '.join(levels)}]" if levels else name: given}
        return {
            key: own
            for level, inner in given.items()
            for key, own in cells(name, inner, [*levels, level]).items()
        }

    return {
        key: own for name, given in spec["parameters"].items() for key, own in cells(name, given, []).items()
    }
