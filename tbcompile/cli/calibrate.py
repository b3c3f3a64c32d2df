"""`tbcompile calibrate`."""

from typing import Annotated, Unpack

import typer

import tbcompile
from tbcompile.cli import options, parsing
from tbcompile.cli.console import show, show_table, tell
from tbcompile.cli.destinations import check_out_and_plot, write_plot
from tbcompile.cli.jobs import job, tell_origin
from tbcompile.cli.options import option

_PERCENTILE = option("--percentile", "X", "search: the share to shrink to.")
_SAMPLES = option("--samples", "N", "Sets in the first sample, or in each round or population.")
_SCENARIO = options.scenario_option("--scenario", "The scenario under which the data arose.")


def calibrate(
    ctx: typer.Context,
    spec: options.Spec,
    method: Annotated[
        str | None, option("--method", "NAME", "smc, nuts, metropolis, optimise or search.")
    ] = None,
    chains: Annotated[int | None, option("--chains", "N", "Chains, or populations of smc.")] = None,
    iterations: Annotated[int | None, option("--iterations", "N", "The most iterations.")] = None,
    burn_in: Annotated[int | None, option("--burn-in", "N", "Iterations that a chain discards.")] = None,
    max_seconds: Annotated[float | None, option("--max-seconds", "X", "The time limit.")] = None,
    r_hat: Annotated[float | None, option("--r-hat", "X", "Converged below this R-hat.")] = None,
    ess: Annotated[int | None, option("--ess", "N", "The effective sample size sought.")] = None,
    samples: Annotated[int | None, _SAMPLES] = None,
    rounds: Annotated[int | None, option("--rounds", "N", "search: how many hypercubes.")] = None,
    percentile: Annotated[float | None, _PERCENTILE] = None,
    keep: Annotated[int | None, option("--keep", "N", "How many parameter sets serve as draws.")] = None,
    scenario: Annotated[str | None, _SCENARIO] = None,
    assignments: options.Set = None,
    engine: options.Engine = None,
    variables: options.With = None,
    **shared: Unpack[options.Job],
) -> None:
    """Fit parameters to the spec's targets.

    An option takes the place of the key of the same name in the spec's calibration section.
    """
    from tbcompile.spec.calibration import MethodSettings

    arguments = parsing.run_arguments(ctx.params, *MethodSettings.model_fields, "scenario")
    model = tbcompile.load(spec, parsing.variables(variables))
    out, plot = shared["out"], shared["plot"]
    check_out_and_plot(model, out, plot)
    with job(shared, out) as running:
        fit = model.calibrate(**arguments, **running)
    tell_origin(shared["seed"], fit.tree.attrs)
    if out:
        fit.save(out)
        tell(f"Wrote {out}")
    show_table(fit.summary().reset_index())
    show("")
    show_table(fit.targets())
    show(f"\n{fit.message}")
    write_plot(model, fit, plot)
