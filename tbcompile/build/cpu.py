"""What this processor can do, which decides both the width of a batch and who may share a module."""

import functools
import importlib
import itertools
import os

from tbcompile.errors import did_you_mean, option_error

LEVELS = ("native", "avx2", "baseline")
_FEATURE_FIELDS = ("flags", "features", "isa", "cpu")


@functools.cache
def cpu_features() -> frozenset[str]:
    """The instruction-set extensions of this processor, in lower case."""
    return _features_from_linux() or _features_from_numpy()


def cpu_level() -> str:
    """The instructions that modules may use: all of this processor's, unless TBCOMPILE_CPU names fewer."""
    level = os.environ.get("TBCOMPILE_CPU") or "native"
    if level not in LEVELS:
        raise option_error(f"TBCOMPILE_CPU cannot be '{level}'", did_you_mean(level, LEVELS))
    if level == "avx2" and "avx2" not in cpu_features():
        raise option_error("TBCOMPILE_CPU is avx2, which this processor lacks", "Unset it, or use baseline.")
    return level


def lane_count() -> int:
    """The number of doubles in one SIMD register."""
    if (level := cpu_level()) != "native":
        return 4 if level == "avx2" else 2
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
