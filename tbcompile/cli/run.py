"""`tbcompile run`."""

from pathlib import Path
from typing import Annotated, Any, Unpack

import typer

import tbcompile
from tbcompile.cli import destinations, options, parsing
from tbcompile.cli.console import progress, show_table
from tbcompile.cli.jobs import job, tell_origin
from tbcompile.cli.options import option

_HISTORY = option("--history", "FILE", "Run agents, and write their events to a .csv file.")
_FLOWS = option("--flows", "LIST", "The flows in the history. Default: all.")
_CHECK_STEP = typer.Option("--check-step", help="Report how outputs change when the step is halved.")


def run(
    ctx: typer.Context,
    spec: options.Spec,
    scenario: options.Scenario = None,
    assignments: options.Set = None,
    times: options.Times = None,
    outputs: options.Outputs = None,
    draws: options.Draws = None,
    engine: options.Engine = None,
    variables: options.With = None,
    *,
    history: Annotated[Path | None, _HISTORY] = None,
    flows: Annotated[options.Texts, _FLOWS] = None,
    check_step: Annotated[bool, _CHECK_STEP] = False,
    **shared: Unpack[options.Job],
) -> None:
    """Run one scenario, and print its outputs or write the whole result."""
    from tbcompile.cli.summary import run_table

    arguments, out, plot = parsing.run_arguments(ctx.params), shared["out"], shared["plot"]
    if not history:
        parsing.refuse("without --history", flows=flows)
    if history or check_step:
        reason = "with --check-step" if check_step else "with --history"
        refused = {name: ctx.params[name] for name in ("draws", "cluster", "checkpoint", "resume")}
        parsing.refuse(reason, **refused)
    model = tbcompile.load(spec, parsing.variables(variables))
    arguments |= parsing.draws(draws, model)
    if check_step:
        parsing.refuse("with --check-step", history=history, plot=plot)
        _check_step(model, scenario, arguments, out)
        return
    destinations.check_out_and_plot(model, out, plot, draws)
    if not out and not outputs and model.outputs:
        arguments["outputs"] = model.outputs  # compartments would be kept and never shown
    if history:
        destinations.check_destination("--history", history, (".csv",), [*model.files, out])
        events = model.history(scenario, flows=parsing.names("--flows", flows), **arguments)
        destinations.write_table(events, history)
        arguments |= {"engine": "agents", "seed": events.attrs["seed"]}  # the outputs of the same run
    with job(shared, None if history else out) as running:
        result = model.run(scenario, **arguments, **running)
    tell_origin(shared["seed"], result.attrs)
    if out:
        destinations.write_result(result, out)
    else:
        show_table(*run_table(result))
    destinations.write_plot(model, result, plot, arguments["outputs"] if outputs else None)


def _check_step(
    model: "tbcompile.Model", scenario: str | None, arguments: dict[str, Any], out: Path | None
) -> None:
    destinations.check_destination("--out", out, (".csv",), model.files)
    with progress() as update:
        table = model.check_step(scenario, **arguments, progress=update)
    if out:
        destinations.write_table(table, out)
    show_table(table, keys=3)
