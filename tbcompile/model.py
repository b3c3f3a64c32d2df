"""The public face: `load`, and the Model that it returns."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tbcompile.engines import kernels
from tbcompile.engines.results import draw_columns, report_failures, table_files, to_dataset
from tbcompile.engines.runner import Runner
from tbcompile.engines.settings import Settings, engines_of
from tbcompile.errors import RunWarning
from tbcompile.ir.builder import build_program
from tbcompile.ir.program import Program
from tbcompile.spec.loader import SpecLike, read_spec
from tbcompile.spec.schema import Spec

if TYPE_CHECKING:
    import xarray as xr


def load(spec: SpecLike) -> Model:
    """Checks a spec: a path, a bundled spec's name, a dict or a Spec. Raises SpecError with all its faults."""
    program = build_program(read_spec(spec))
    for note in program.notes:
        warnings.warn(note, RunWarning, stacklevel=2)
    return Model(program)


class Model:
    """A checked model. Get one from `load`."""

    def __init__(self, program: Program) -> None:
        self._program = program

    def __repr__(self) -> str:
        return f"<tbcompile.Model {self.spec.name!r}>"

    @property
    def spec(self) -> Spec:
        """With everything that it extends written in."""
        return self._program.spec

    @property
    def scenarios(self) -> list[str]:
        return self._program.scenarios

    @property
    def outputs(self) -> list[str]:
        """What a result holds besides the compartments."""
        return [name for name, output in self._program.outputs.items() if output.kind != "compartment"]

    @property
    def engines(self) -> tuple[str, ...]:
        """Those that can run this model. The first is the default."""
        return engines_of(self._program)

    @property
    def files(self) -> list[Path]:
        """The specs and tables that it was read from."""
        specs = (position.file for position in self._program.source.positions.values())
        return [*dict.fromkeys(file for file in specs if file), *table_files(self._program)]

    def run(
        self,
        scenario: str | None = None,
        *,
        parameters: Mapping[str, Any] | None = None,
        times: Sequence[float] | float | None = None,
        outputs: Sequence[str] | str | None = None,
        draws: Any = None,
        engine: str | None = None,
        rtol: float | None = None,
        step: float | None = None,
        seed: int | None = None,
        replicates: int | None = None,
        threads: int | None = None,
    ) -> xr.Dataset:
        """Outputs and compartments by time and strata; also by draw and replicate, where there are any.

        Parameters come from the spec, then `draws`, then the scenario, then `parameters`; the last wins.
        """
        settings = Settings(
            scenario, parameters, times, outputs, engine, rtol, step, seed, replicates, threads
        )
        names, values = ([], None) if draws is None else draw_columns(self._program, draws)
        runner = Runner(self._program, settings, names)
        solution = runner.solve(values)
        report_failures(runner, solution, values)
        return to_dataset(runner, solution, values)

    def check(self, scenario: str | None = None, *, draws: Any = None, **options: Any) -> None:
        """Raises whatever `run` would raise before it starts to solve. It compiles nothing."""
        names, values = ([], None) if draws is None else draw_columns(self._program, draws)
        Runner(self._program, Settings(scenario, **options), names).check(values)

    def source(self, engine: str | None = None) -> str:
        """The Cython text of the model's kernel."""
        return kernels.source(self._program, engine)

    def compile(self, engine: str | None = None) -> None:
        """Builds now what the first run would build."""
        kernels.build(self._program, engine)
