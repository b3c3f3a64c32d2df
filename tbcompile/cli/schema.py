"""`tbcompile schema`."""

import json
from pathlib import Path
from typing import Annotated

from tbcompile.cli import options
from tbcompile.cli.console import show
from tbcompile.cli.destinations import check_destination, write_text


def schema(
    out: Annotated[Path | None, options.option("--out", "FILE", "Write it to a .json file.")] = None,
) -> None:
    """Print the JSON Schema of specs, for completion and checking in an editor."""
    from tbcompile.spec.json_schema import json_schema

    check_destination("--out", out, (".json",))
    text = json.dumps(json_schema(), indent=2)
    if out:
        write_text(f"{text}\n", out)
    else:
        show(text)
