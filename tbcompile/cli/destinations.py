"""The files that a command writes. They are checked before the work starts, so that none of it is lost."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tbcompile.cli.console import tell
from tbcompile.errors import Code, RunError, SpecError, option_error
from tbcompile.files import check_writable, is_same_file, write_file

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from tbcompile.model import Model


def check_destination(
    flag: str, path: Path | None, suffixes: Sequence[str], in_use: Iterable[Path | None] = ()
) -> None:
    """`in_use` are the other files that the command reads or writes."""
    if path is None:
        return
    if path.suffix.lower() not in suffixes:
        raise option_error(f"{flag} cannot write '{path}'", f"End the name with {' or '.join(suffixes)}.")
    if any(is_same_file(path, other) for other in in_use if other):
        message = f"{flag} would overwrite '{path}', which this command also uses"
        raise option_error(message, "Choose another name.", Code.CONFLICT)
    try:
        check_writable(path)
    except RunError as error:
        raise SpecError(*error.diagnostics) from None


def check_out_and_plot(model: Model, out: Path | None, plot: Path | None, draws: Path | None = None) -> None:
    from tbcompile.storage import SUFFIXES

    check_destination("--out", out, SUFFIXES, [*model.files, draws])
    check_destination("--plot", plot, (".png", ".svg", ".pdf"))


def write_result(result: xr.Dataset, path: Path | None, table: pd.DataFrame | None = None) -> None:
    """A .csv file gets the result's own table, if it has one."""
    from tbcompile.storage import save, write_csv

    if path is None:
        return
    if table is not None and path.suffix.lower() == ".csv":
        write_csv(table, path)
    else:
        save(result, path)
    tell(f"Wrote {path}")


def write_table(table: pd.DataFrame, path: Path) -> None:
    from tbcompile.storage import write_csv

    write_csv(table, path)
    tell(f"Wrote {path}")


def write_plot(model: Model, result: Any, path: Path | None, outputs: list[str] | None = None) -> None:
    if path is not None:
        model.plot(result, path, outputs=outputs)
        tell(f"Wrote {path}")


def write_text(text: str, path: Path) -> None:
    write_file(path, text)
    tell(f"Wrote {path}")
