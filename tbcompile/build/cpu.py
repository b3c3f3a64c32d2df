"""What this processor can do, which decides both the width of a batch and who may share a module."""

import functools
import importlib
import itertools

_FEATURE_FIELDS = ("flags", "features", "isa", "cpu")


@functools.cache
def cpu_features() -> frozenset[str]:
    """The instruction-set extensions of this processor, in lower case."""
    return _features_from_linux() or _features_from_numpy()


def lane_count() -> int:
    """The number of doubles in one native SIMD register."""
    features = cpu_features()
    return 8 if "avx512f" in features else 4 if "avx" in features else 2


def _features_from_linux() -> frozenset[str]:
    try:
        with open("/proc/cpuinfo", encoding="ascii", errors="replace") as lines:
            fields = [line.lower().partition(":") for line in itertools.takewhile(str.strip, lines)]
    except OSError:
        return frozenset()
    listed = (value for name, _, value in fields if name.strip() in _FEATURE_FIELDS)
    return frozenset(" ".join(listed).split())


def _features_from_numpy() -> frozenset[str]:
    detected = importlib.import_module("numpy._core._multiarray_umath").__cpu_features__
    return frozenset(name.lower() for name, present in detected.items() if present)
