"""A model's compiled code, ahead of any run."""

from concurrent.futures import ThreadPoolExecutor

from tbcompile.build import lane_count
from tbcompile.engines.compiled import Compiled, compiled
from tbcompile.engines.settings import Settings
from tbcompile.ir.program import Program
from tbcompile.pipeline import for_individuals


def source(program: Program, engine: str | None) -> str:
    return _compiled_for(program, engine)[0].source


def build(program: Program, engine: str | None) -> None:
    model, engine = _compiled_for(program, engine)
    model.source  # noqa: B018 - emitted once, before the threads need it
    widths = [1, lane_count()] if engine == "ode" else [1]
    with ThreadPoolExecutor(len(widths)) as pool:
        list(pool.map(lambda lanes: model.modules(str(engine), lanes), widths))


def _compiled_for(program: Program, engine: str | None) -> tuple[Compiled, str | None]:
    engine = Settings(engine=engine).completed(program).engine
    return compiled(for_individuals(program) if engine == "agents" else program), engine
