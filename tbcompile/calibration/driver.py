"""From a spec and the caller's options to a Fit."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from tbcompile.calibration.declared_priors import free_priors, read_priors
from tbcompile.calibration.entries import all_faults
from tbcompile.calibration.fit import Fit, evenly_spaced, make_fit
from tbcompile.calibration.method import NothingFits, Outcome, Problem
from tbcompile.calibration.metropolis import metropolis
from tbcompile.calibration.optimise import optimise
from tbcompile.calibration.scoring import ModelScorer, target_times
from tbcompile.calibration.search import search
from tbcompile.calibration.targets import read_targets
from tbcompile.engines.jobs import Job, Runners
from tbcompile.engines.results import provenance
from tbcompile.engines.settings import Settings, engines_of
from tbcompile.errors import (
    Code,
    Diagnostic,
    RunError,
    RunWarning,
    SpecError,
    did_you_mean,
    fault,
    option_error,
)
from tbcompile.ir.inputs import Inputs
from tbcompile.ir.program import Program
from tbcompile.spec.calibration import Calibration, MethodSettings

METHODS: dict[str, Callable[..., Outcome]] = {
    "metropolis": metropolis,
    "optimise": optimise,
    "search": search,
}
_MANY_FAILURES = 0.01


def check(program: Program) -> None:
    """Raises every fault of the priors, the targets and the method's settings."""
    section = program.spec.calibration or Calibration.model_validate({})
    resolver = program.resolver
    with all_faults(program):
        with resolver.attempt():
            read_priors(program)
        with resolver.attempt():
            read_targets(Inputs(program))
        with resolver.attempt("calibration"):
            if section.scenario not in (None, *program.scenarios):
                remedy = did_you_mean(str(section.scenario), program.scenarios)
                raise program.source.error(
                    ("calibration", "scenario"), Code.UNKNOWN_NAME, "unknown scenario", remedy
                )
            _method(section, _run_settings(program, section, Settings()).completed(program), {})


def calibrate(program: Program, settings: Settings, job: Job, options: Mapping[str, Any]) -> Fit:
    """`options` are the keys of `MethodSettings`; where one is None, the spec's stands."""
    section = program.spec.calibration
    if section is None or not section.targets:
        remedy = "Add targets under `calibration`; docs/calibration.md shows how."
        raise option_error("the spec has no targets to fit", remedy, Code.MISSING_KEY)
    settings = _run_settings(program, section, settings)
    seed = job.seeded(settings.seed)
    settings = replace(settings, seed=None if settings.engine == "ode" else seed)
    completed = settings.completed(program)
    method, chosen = _method(section, completed, options)
    scenario, parameters = str(completed.scenario), completed.parameters or {}
    priors = free_priors(program, [scenario], parameters)
    targets = read_targets(Inputs(program, scenario, parameters))
    wanted = replace(settings, times=target_times(targets), outputs=[target.output for target in targets])
    runners = Runners(program, wanted, priors.names, job)
    scorer = ModelScorer(runners)
    width = -(-runners.runs_at_once // runners.replicates)
    problem = Problem(priors, seed, width, runners.is_random, scorer.is_likelihood)
    decisive = {key: value for key, value in chosen.items() if key != "max_seconds"}
    with job.start(scorer, runners.identity() | decisive | {"method": method, "seed": seed}) as session:
        try:
            outcome = METHODS[method](problem, session, **chosen)
        except NothingFits as nothing:
            raise _nothing_fits(nothing, scorer) from None
        draws = outcome.values.reshape(-1, len(priors))
        kept = draws[evenly_spaced(len(draws), int(outcome.facts.get("keep", 1)))]
        modelled = session.aside().rows(
            ModelScorer.predict,
            lambda start, stop: (kept[start:stop], outcome.evaluations + start),
            len(kept),
            width,
            "targets",
        )["modelled"]
        if session.checkpoint.unfinished and job.checkpoint is not None:
            outcome = replace(outcome, message=f"{outcome.message} Go on from here with --resume.")
    facts = provenance(runners.runners[0]) | {"method": method, "seed": seed}
    facts |= {"replicates": runners.replicates} if runners.is_random else {}
    _warn(outcome)
    return make_fit(priors.names, outcome, scorer.is_likelihood, scorer.table(modelled), facts)


def _run_settings(program: Program, section: Calibration, given: Settings) -> Settings:
    engine = given.engine or section.engine or engines_of(program)[0]
    replicates = given.replicates
    if replicates is None and not (engine == "ode" == given.engine):
        replicates = section.replicates
    return replace(given, scenario=given.scenario or section.scenario, engine=engine, replicates=replicates)


def _method(section: Calibration, run: Settings, options: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """The spec's settings belong to the spec's method: a caller who picks another does not get them."""
    try:
        given = MethodSettings.model_validate(_plain(options)).model_dump(exclude_none=True)
    except ValidationError as error:
        faults = [(".".join(map(str, found["loc"])), found) for found in error.errors()]
        raise SpecError(
            *(
                Diagnostic(Code.OPTION, f"`{key}` cannot be {f['input']!r}", f"{f['msg']}.")
                for key, f in faults
            )
        ) from None
    declared = section.model_dump(include=set(MethodSettings.model_fields), exclude_none=True)
    has_likelihood = all(target.likelihood != "relative_error" for target in section.targets.values())
    is_random = run.engine != "ode"
    own = declared.pop("method", "search" if is_random or not has_likelihood else "metropolis")
    method = given.pop("method", own)
    chosen = (declared if method == own else {}) | given
    accepted = [
        name for name in inspect.signature(METHODS[method]).parameters if name in MethodSettings.model_fields
    ]
    if idle := [key for key in chosen if key not in accepted]:
        problem = f"`{idle[0]}` has no effect on the method {method}"
        raise fault(
            Code.NO_EFFECT, problem, f"Remove it, or set `method`. This one takes: {', '.join(accepted)}."
        )
    if method == "metropolis" and not has_likelihood:
        problem = "metropolis needs a likelihood, which relative_error is not"
        raise fault(Code.CONFLICT, problem, "Use the method search or optimise, or another likelihood.")
    if method == "optimise" and run.engine != "ode":
        problem = f"optimise would chase the noise of the {run.engine} engine"
        raise fault(Code.CONFLICT, problem, "Use the method search, or the ode engine.")
    return method, chosen


def _plain(options: Mapping[str, Any]) -> dict[str, Any]:
    """NumPy's integers are not Python's."""
    return {key: value.item() if hasattr(value, "item") else value for key, value in options.items()}


def _nothing_fits(nothing: NothingFits, scorer: ModelScorer) -> RunError:
    problem = f"{nothing.possible} of {nothing.tried:,} sets are possible; the fit needs {nothing.needed}"
    summary = Diagnostic(Code.FIT, problem, "Narrow the priors, widen the targets, or raise `samples`.")
    objection = scorer.objection(nothing.example, 0)
    return RunError(summary, *([objection.about("for example")] if objection else []))


def _warn(outcome: Outcome) -> None:
    if not outcome.converged:
        warnings.warn(outcome.message, RunWarning, stacklevel=4)
    if outcome.failures > _MANY_FAILURES * outcome.evaluations:
        message = (
            f"{outcome.failures:,} of {outcome.evaluations:,} solves failed and were rejected, "
            "so the fit leaves out a part of the priors."
        )
        warnings.warn(message, RunWarning, stacklevel=4)
