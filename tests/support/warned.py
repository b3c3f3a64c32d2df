"""The warnings that some work gives."""

import warnings

from tbcompile import RunWarning


def warned(work):
    """What `work` returns, and the diagnostic of each warning; its text where it has none."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = work()
    ours = [warning.message for warning in caught if isinstance(warning.message, RunWarning)]
    return result, [warning.diagnostic or str(warning) for warning in ours]


def codes(work):
    return [getattr(warning, "code", warning) for warning in warned(work)[1]]
