"""The arguments that commands share. None has a default of its own: an absent one is left to the API."""

import glob
from pathlib import Path
from typing import Annotated, Any

import typer


def option(name: str, metavar: str, help: str, **more: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=help, show_default=False, **more)


def complete_bundled(incomplete: str) -> list[str]:
    from tbcompile.spec.bundled import bundled_specs

    return [name for name in bundled_specs() if name.startswith(incomplete)]


def _complete_spec(incomplete: str) -> list[str]:
    paths = sorted(glob.glob(glob.escape(incomplete) + "*"))
    files = [path for path in paths if path.endswith((".yaml", ".yml"))]
    inside = [file for path in paths for file in sorted(glob.glob(glob.escape(path) + "/*.y*ml"))]
    return [*files, *inside, *complete_bundled(incomplete)]


def _complete_scenario(ctx: typer.Context, incomplete: str) -> list[str]:
    from tbcompile.errors import SpecError
    from tbcompile.spec.loader import read_spec

    try:
        names = {"baseline", *read_spec(ctx.params.get("spec") or next(iter(ctx.args), "")).spec.scenarios}
    except SpecError:
        return []
    return sorted(name for name in names if name.startswith(incomplete))


def _complete_engine(incomplete: str) -> list[str]:
    return [name for name in ("ode", "stochastic", "agents") if name.startswith(incomplete)]


def scenario_option(name: str, help: str) -> Any:
    return option(name, "NAME", help, autocompletion=_complete_scenario)


_SPEC = "A YAML file, or a bundled spec's name."
Spec = Annotated[str, typer.Argument(metavar="SPEC", help=_SPEC, autocompletion=_complete_spec)]
Scenario = Annotated[str | None, scenario_option("--scenario", "A scenario of the spec. Default: baseline.")]
Scenarios = Annotated[list[str] | None, scenario_option("--scenario", "Repeat for several. Default: all.")]
Set = Annotated[
    list[str] | None, option("--set", "NAME=VALUE", "Set a parameter or one level, as in 'nu[us]=0.002'.")
]
Engine = Annotated[
    str | None, option("--engine", "NAME", "ode, stochastic or agents.", autocompletion=_complete_engine)
]
Seed = Annotated[int | None, option("--seed", "N", "Makes random results repeatable.")]
Replicates = Annotated[int | None, option("--replicates", "N", "Runs of a random engine.")]
Threads = Annotated[int | None, option("--threads", "N", "Default: one for each core.")]
Rtol = Annotated[float | None, option("--rtol", "X", "The relative tolerance of the ODE solver.")]
Step = Annotated[str | None, option("--step", "X", "The step of a random engine, such as 0.01 or 1/52.")]
Times = Annotated[
    list[str] | None, option("--times", "LIST", "Times to report: 2050,2099.2 or FIRST:LAST:EVERY.")
]
Outputs = Annotated[list[str] | None, option("--outputs", "LIST", "Outputs to report, such as incidence,I.")]
Draws = Annotated[
    Path | None,
    option("--draws", "FILE|N", "A stored fit, a table of parameter sets, or N samples of the priors."),
]
Effect = Annotated[str | None, option("--effect", "NAME", "The effect to weigh. Default: the spec's first.")]
Reference = Annotated[str | None, scenario_option("--reference", "The scenario to compare with.")]
WillingnessToPay = Annotated[
    list[str] | None,
    option("--willingness-to-pay", "LIST", "Thresholds for net benefit, written as for --times."),
]
Out = Annotated[Path | None, option("--out", "FILE", "Write the result to a .csv or .nc file.")]
Plot = Annotated[Path | None, option("--plot", "FILE", "Draw the result in a .png, .svg or .pdf file.")]
Cluster = Annotated[str | None, option("--cluster", "ADDRESS", "Run on this dask scheduler's workers.")]
Checkpoint = Annotated[
    Path | None, option("--checkpoint", "FOLDER", "Keeps a long job's progress. Default: beside --out.")
]
Resume = Annotated[bool, typer.Option("--resume", help="Carry on from the checkpoint.")]
Samples = Annotated[int | None, option("--samples", "N", "The size of the Latin hypercube.")]
