"""`tbcompile run`."""

from __future__ import annotations

import typer

import tbcompile
from tbcompile.cli import options, parsing
from tbcompile.cli.console import show_table
from tbcompile.cli.destinations import check_out_and_plot, write_plot, write_result
from tbcompile.cli.jobs import job, tell_seed


def run(
    ctx: typer.Context,
    spec: options.Spec,
    scenario: options.Scenario = None,
    assignments: options.Set = None,
    times: options.Times = None,
    outputs: options.Outputs = None,
    draws: options.Draws = None,
    engine: options.Engine = None,
    rtol: options.Rtol = None,
    step: options.Step = None,
    seed: options.Seed = None,
    replicates: options.Replicates = None,
    threads: options.Threads = None,
    out: options.Out = None,
    plot: options.Plot = None,
    cluster: options.Cluster = None,
    checkpoint: options.Checkpoint = None,
    resume: options.Resume = False,
) -> None:
    """Run one scenario, and print its outputs or write the whole result."""
    from tbcompile.cli.summary import run_table

    arguments = parsing.run_arguments(ctx.params)
    model = tbcompile.load(spec)
    check_out_and_plot(model, out, plot, draws)
    if not out and not outputs and model.outputs:
        arguments["outputs"] = model.outputs  # compartments would be kept and never shown
    with job(cluster, checkpoint, resume, out) as running:
        result = model.run(scenario, **arguments, **running)
    tell_seed(seed, result.attrs)
    if out:
        write_result(result, out)
    else:
        show_table(*run_table(result))
    write_plot(model, result, plot, arguments["outputs"] if outputs else None)
