"""The distributions that a spec can name, and the ways of writing their arguments."""

from __future__ import annotations

from tbcompile.errors import Code, Diagnostic, SpecError
from tbcompile.spec.syntax import Call, Syntax, parse, substitute

_LOG_VARIANCE = "log(1 + (sd / mean)^2)"
_BETA_SIZE = "(mean * (1 - mean) / {} - 1)"

# Each form gives the distribution's standard arguments, which its first form names.
FORMS: dict[str, dict[tuple[str, ...], tuple[str, ...]]] = {
    "uniform": {("low", "high"): ("low", "high")},
    "triangular": {("low", "mode", "high"): ("low", "mode", "high")},
    "normal": {("mean", "sd"): ("mean", "sd"), ("mean", "variance"): ("mean", "sqrt(variance)")},
    "lognormal": {
        ("mu", "sigma"): ("mu", "sigma"),
        ("median", "sigma"): ("log(median)", "sigma"),
        ("mean", "sd"): (f"log(mean) - {_LOG_VARIANCE} / 2", f"sqrt({_LOG_VARIANCE})"),
    },
    "beta": {
        ("a", "b"): ("a", "b"),
        **{
            ("mean", spread): (f"mean * {size}", f"(1 - mean) * {size}")
            for spread, size in (
                ("variance", _BETA_SIZE.format("variance")),
                ("sd", _BETA_SIZE.format("sd^2")),
            )
        },
    },
    "gamma": {
        ("mean", "variance"): ("mean", "variance"),
        ("mean", "sd"): ("mean", "sd^2"),
        ("shape", "scale"): ("shape * scale", "shape * scale^2"),
        ("shape", "rate"): ("shape / rate", "shape / rate^2"),
    },
    "exponential": {("mean",): ("mean",), ("rate",): ("1 / rate",)},
    "weibull": {("shape", "scale"): ("shape", "scale")},
    "poisson": {("mean",): ("mean",)},
    "bernoulli": {("p",): ("p",)},
}

# Textbooks disagree on what these take first, so a bare number would be a guess.
_NAMED_ONLY = ("gamma", "exponential", "lognormal")


def standard_arguments(call: Call) -> tuple[Syntax, ...]:
    """The arguments of a distribution in FORMS, rewritten in the order and meaning of its first form."""
    forms = FORMS[call.function]
    positional = () if call.function in _NAMED_ONLY else next(iter(forms))
    given = dict(zip(positional, call.arguments, strict=False)) | dict(call.keywords)
    if len(given) == len(call.arguments) + len(call.keywords):
        for names, standard in forms.items():
            if set(names) == set(given):
                return tuple(substitute(parse(formula), given) for formula in standard)
    ways = " or ".join(f"{call.function}({', '.join(f'{name}=...' for name in names)})" for names in forms)
    raise SpecError(
        Diagnostic(Code.SYNTAX, f"these are not the arguments of {call.function}", f"Write {ways}.")
    )
