"""The score of a parameter set on the ODE engine, and its gradient, with the targets recorded on a tape."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from tbcompile.build import lane_count
from tbcompile.calibration.likelihoods import likelihood_of
from tbcompile.calibration.priors import Floats
from tbcompile.calibration.targets import Observations
from tbcompile.engines.constants import Outcome, Status
from tbcompile.engines.gradients.obstacles import ANOTHER_METHOD
from tbcompile.engines.gradients.path import Path, Results
from tbcompile.engines.gradients.tape import player
from tbcompile.engines.gradients.traced import TracedInputs
from tbcompile.engines.runner import Runner
from tbcompile.errors import Code, Diagnostic
from tbcompile.ir.evaluate import Evaluator
from tbcompile.ir.nodes import AT, NOW, TIME, Array, Var


class CompiledScore:
    """It gives what `ModelScorer` does, but for rounding."""

    def __init__(self, runner: Runner, targets: Sequence[Observations]) -> None:
        self._runner, self._targets = runner, targets
        self.path = Path(runner, self._total)

    def __call__(self, values: Floats) -> Floats:
        return self._scores(self.path(values))

    def with_gradients(self, values: Floats) -> tuple[Floats, Floats]:
        results = self.path.differentiate(values, runs=lane_count())
        return self._scores(results), results.gradients[:, 0]

    def modelled(self, values: Floats) -> tuple[Floats, Any]:
        """By draw: the model's value for each observation, and whether the solve failed."""
        results = self._to_observations(values)
        return results.values, self._failed(results)

    def compile(self, with_gradient: bool) -> None:
        player()
        if with_gradient:
            self.path.compile(lane_count())

    def obstacles(self) -> Iterator[Diagnostic]:
        yield from self.path.obstacles()
        for target in self._targets:
            if target.entry.likelihood == "range":
                problem = "there is no gradient: a range is flat inside, and rules out all beyond"
                remedy = f"Give `data`, with `low` and `high` as its 95% interval. Or {ANOTHER_METHOD}"
                path = ("calibration", "targets", target.name)
                yield self._runner.program.source.diagnostic(path, Code.NOT_HERE, problem, remedy)

    def _scores(self, results: Results) -> Floats:
        scores = results.values[:, 0]
        is_nan = np.isnan(scores)
        return np.where(is_nan & ~self._failed(results), -np.inf, scores) if is_nan.any() else scores

    def _failed(self, results: Results) -> Any:
        """A run that `stop_when` gave up has not failed."""
        statuses, offsets = results.outcomes[:, Outcome.STATUS], results.outcomes[:, Outcome.OFFSET]
        return (statuses != Status.OK) & ~((statuses == Status.FAILED_CHECK) & np.isin(offsets, self._stops))

    @functools.cached_property
    def _to_observations(self) -> Path:
        return Path(
            self._runner, lambda outputs, _: [x for t in self._targets for x in self._observed(t, outputs)]
        )

    @functools.cached_property
    def _stops(self) -> list[int]:
        """The offsets that `stop_when` watches."""
        layout = self._runner.plan.layout
        return [at for check in layout.checks if check.code is Code.FIT for at in layout.offsets(check.array)]

    def _total(self, outputs: Mapping[str, Any], traced: TracedInputs) -> list[Any]:
        with np.errstate(all="ignore"):
            total = sum(t.entry.weight * sum(self._terms(t, outputs, traced)) for t in self._targets)
            if all(target.entry.likelihood != "relative_error" for target in self._targets):
                return [total]
            return [
                -np.sqrt(-total) / sum(len(t.places) for t in self._targets if t.entry.likelihood != "range")
            ]

    def _terms(self, target: Observations, outputs: Mapping[str, Any], traced: TracedInputs) -> Iterator[Any]:
        likelihood = likelihood_of(target.entry)
        arguments = (_argument(target, key, traced) for key in likelihood.keys)
        return map(likelihood.term, self._observed(target, outputs), *arguments)

    def _observed(self, target: Observations, outputs: Mapping[str, Any]) -> Iterator[Any]:
        by_cell = outputs[target.output].reshape(len(self._runner.times), -1)
        for (_, _, cell), times in zip(target.places, target.times, strict=True):
            first, *others = by_cell[np.searchsorted(self._runner.times, times), cell]
            yield sum(others, first) / len(times) if others else first


def _argument(target: Observations, key: str, traced: TracedInputs) -> Any:
    """As `Observations.argument`, by place."""
    if key in target.numbers:
        return target.numbers[key]
    times, places = np.array([(first + last) / 2 for first, last, _ in target.places]), len(target.places)
    known: dict[Array | Var, Floats] = {TIME: times, AT: times, NOW: times + traced.inputs.span().epsilon}
    known[target.observed] = target.numbers.get("data", np.full(places, np.nan))
    evaluator = Evaluator(traced.evaluator.sizes, traced.evaluator.array, known, traced.curve_operations())
    values = evaluator.over(target.formulas[key], target.array.axes).reshape(-1, target.array.size)
    return np.broadcast_to(values, (places, target.array.size))[
        range(places), [at for *_, at in target.places]
    ]
