"""`tbcompile report`."""

import re
from pathlib import Path
from typing import Annotated, Any, Unpack

import typer

import tbcompile
from tbcompile.cli import options, parsing
from tbcompile.cli.console import progress, tell
from tbcompile.cli.destinations import check_destination
from tbcompile.cli.jobs import tell_origin
from tbcompile.cli.options import Texts, option

Keywords = dict[str, Any]
_RESULTS = "Stored results. Without any, the scenarios are run."


def report(
    ctx: typer.Context,
    spec: options.Spec,
    results: Annotated[list[Path] | None, typer.Argument(metavar="[RESULT.nc]...", help=_RESULTS)] = None,
    out: Annotated[Path | None, option("--out", "FILE", "Default: the spec's name, with .html.")] = None,
    outputs: options.Outputs = None,
    scenario: options.Scenarios = None,
    reference: options.Reference = None,
    effect: options.Effect = None,
    willingness_to_pay: options.WillingnessToPay = None,
    assignments: options.Set = None,
    draws: options.Draws = None,
    engine: options.Engine = None,
    variables: options.With = None,
    **shared: Unpack[options.Solver],
) -> None:
    """Write one self-contained HTML file about a model and its results."""
    arguments = parsing.run_arguments(ctx.params)
    shown = arguments.pop("outputs", None)
    prices = arguments.pop("willingness_to_pay", None)
    deciding = parsing.given(reference=reference, effect=effect, willingness_to_pay=prices)
    model = tbcompile.load(spec, parsing.variables(variables))
    arguments |= parsing.draws(draws, model)
    out = out or Path(re.sub(r"[^\w-]+", "_", model.spec.name)[:100] + ".html")
    check_destination("--out", out, (".html",))
    outcomes: list[Any] = list(results or ())
    if results:
        idle = {"set" if name == "parameters" else name: value for name, value in arguments.items()}
        parsing.refuse("with stored results", scenario=scenario, **idle, **deciding)
    else:
        with progress() as update:
            scenarios = parsing.names("--scenario", scenario) or model.scenarios
            outcomes = _solved(model, scenarios, {**arguments, "progress": update}, deciding, shown)
        tell_origin(shared["seed"], outcomes[0].attrs)
    model.report(out, *outcomes, outputs=shown)
    tell(f"Wrote {out}")


def _solved(
    model: "tbcompile.Model", scenarios: list[str], arguments: Keywords, deciding: Keywords, outputs: Texts
) -> list[Any]:
    """A run of each scenario, their comparison, and the fit that the draws came from."""
    scenarios = list(dict.fromkeys([deciding.get("reference", "baseline"), *scenarios]))
    for name in scenarios:
        model.check(name, outputs=outputs, **{key: arguments[key] for key in arguments.keys() - {"progress"}})
    outcomes: list[Any] = []
    economics = model.spec.economics
    if deciding or (len(scenarios) > 1 and (economics.effects or economics.gains)):
        outcomes.append(model.compare(scenarios=scenarios, **deciding, **arguments))
    for name in scenarios:
        if outcomes:  # one seed pairs the scenarios
            arguments |= parsing.given(seed=outcomes[0].attrs.get("seed"))
        outcomes.append(model.run(name, **arguments))
    if isinstance(arguments.get("draws"), tbcompile.Fit):
        outcomes.append(arguments["draws"])
    return outcomes
