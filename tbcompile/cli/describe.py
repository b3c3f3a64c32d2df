"""`tbcompile describe`."""

from pathlib import Path
from typing import Annotated

import tbcompile
from tbcompile.cli import options, parsing
from tbcompile.cli.console import show, tell
from tbcompile.cli.destinations import check_destination
from tbcompile.cli.options import option


def describe(
    spec: options.Spec,
    scenario: options.Scenario = None,
    assignments: options.Set = None,
    time: Annotated[float | None, option("--time", "T", "The time of the reproduction numbers.")] = None,
    out: Annotated[
        Path | None, option("--out", "FILE", "Write .txt, .tex, .html, .svg (diagram) or .csv (parameters).")
    ] = None,
    variables: options.With = None,
) -> None:
    """Print a model's equations, parameters and reproduction numbers."""
    model = tbcompile.load(spec, parsing.variables(variables))
    check_destination("--out", out, (".txt", ".tex", ".html", ".svg", ".csv"), model.files)
    description = model.describe(scenario, parameters=parsing.assignments(assignments), time=time)
    if out:
        description.save(out)
        tell(f"Wrote {out}")
    else:
        show(str(description))
