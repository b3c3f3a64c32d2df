"""Comparing the mean of seeded replicates with what is expected."""

import numpy as np


def assert_mean(samples, expected, bias=0.0, label=""):
    """Within 4.5 standard errors over the first axis, plus a relative `bias` for the step."""
    samples = np.asarray(samples)
    mean, expected = np.broadcast_arrays(samples.mean(axis=0), np.asarray(expected))
    allowed = 4.5 * samples.std(axis=0, ddof=1) / np.sqrt(len(samples)) + (bias + 1e-9) * abs(expected) + 1e-9
    worst = np.unravel_index(np.argmax(abs(mean - expected) / allowed), mean.shape)
    assert abs(mean - expected)[worst] <= allowed[worst], (
        f"{label}{list(map(int, worst))} is {mean[worst]}, not {expected[worst]} within {allowed[worst]}"
    )
