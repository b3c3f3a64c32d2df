"""`tbcompile new`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from tbcompile.cli.console import tell
from tbcompile.cli.options import complete_bundled, option
from tbcompile.errors import option_error

_SPEC = "The file to write; .yaml is added if absent."
_FROM = "The bundled spec to copy. Default: the one named like SPEC, or else a short starter."


def new(
    spec: Annotated[Path, typer.Argument(metavar="SPEC", help=_SPEC)],
    origin: Annotated[str | None, option("--from", "NAME", _FROM, autocompletion=complete_bundled)] = None,
) -> None:
    """Start a spec from a commented starter, or from a bundled spec and its data."""
    from tbcompile.spec.bundled import bundled_specs
    from tbcompile.spec.scaffold import STARTER, copy_bundled

    if spec.name in ("", ".."):
        raise option_error(f"'{spec}' is a folder", "Give the name of a file, such as my_model.yaml.")
    target = spec if spec.suffix.lower() in (".yaml", ".yml") else spec.with_name(f"{spec.name}.yaml")
    if origin is None:
        origin = target.stem if target.stem in bundled_specs() else STARTER
    *data, _ = copy_bundled(origin, target)
    with_data = f", and {len(data)} files under {target.parent / 'data'}" if data else ""
    tell(f"Wrote {target} from {origin}{with_data}. Next: tbcompile run {shlex.quote(str(target))}")
