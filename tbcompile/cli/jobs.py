"""What the commands that solve a model share: progress, checkpoints and the seed."""

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from tbcompile.cli.console import progress, tell
from tbcompile.cli.options import Job
from tbcompile.cli.parsing import given


@contextlib.contextmanager
def job(shared: Job, out: Path | None) -> Iterator[dict[str, Any]]:
    """The API's arguments for a long job, whose progress is shown while the block lasts."""
    cluster, checkpoint, resume = shared["cluster"], shared["checkpoint"], shared["resume"]
    if checkpoint is None and out is not None:
        checkpoint = out.with_name(f"{out.name}.checkpoint")
    try:
        with progress() as update:
            yield given(cluster=cluster, checkpoint=checkpoint, resume=resume, progress=update)
    except KeyboardInterrupt as interrupt:
        if checkpoint is not None and checkpoint.exists():
            interrupt.add_note(f"The work so far is in {checkpoint}: repeat the command with --resume.")
        raise


def tell_origin(asked: int | None, provenance: Mapping[Any, Any]) -> None:
    """What was taken from a fit, and any seed that was not asked for."""
    if "from_fit" in provenance:
        tell(provenance["from_fit"])
    if asked is None and "seed" in provenance:
        tell(f"To repeat this result, give --seed {provenance['seed']}")
