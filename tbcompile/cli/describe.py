"""`tbcompile describe`."""

from pathlib import Path
from typing import Annotated

import typer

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
    infection: Annotated[
        list[str] | None, option("--infection", "NAME", "The force whose R0 is shown. Repeat it for several.")
    ] = None,
    equilibrium: Annotated[
        bool, typer.Option("--equilibrium", help="Take R0 at the disease-free equilibrium.")
    ] = False,
    out: Annotated[
        Path | None, option("--out", "FILE", "Write .txt, .tex, .html, .svg (diagram) or .csv (parameters).")
    ] = None,
    variables: options.With = None,
) -> None:
    """Print a model's equations, parameters and reproduction numbers."""
    model = tbcompile.load(spec, parsing.variables(variables))
    check_destination("--out", out, (".txt", ".tex", ".html", ".svg", ".csv"), model.files)
    description = model.describe(
        scenario,
        parameters=parsing.assignments(assignments),
        time=time,
        infection=infection or None,
        equilibrium=equilibrium,
    )
    if out:
        description.save(out)
        tell(f"Wrote {out}")
    else:
        show(str(description))
