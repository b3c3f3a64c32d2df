"""`tbcompile compile`."""

from pathlib import Path
from typing import Annotated

import tbcompile
from tbcompile.cli import options, parsing
from tbcompile.cli.console import tell
from tbcompile.cli.destinations import check_destination, write_text


def compile(
    spec: options.Spec,
    engine: options.Engine = None,
    out: Annotated[Path | None, options.option("--out", "FILE", "Also write the kernel's .pyx text.")] = None,
    variables: options.With = None,
) -> None:
    """Build a model's kernels now, so that runs start at once."""
    from tbcompile.build import cache_folder

    model = tbcompile.load(spec, parsing.variables(variables))
    check_destination("--out", out, (".pyx",), model.files)
    if out:
        write_text(model.source(engine), out)
    model.compile(engine)
    tell(f"{model.spec.name} is built for the {engine or model.engines[0]} engine, in {cache_folder()}")
