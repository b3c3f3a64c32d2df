"""`intended` silences warnings, so a slip in it must not pass."""

from collections.abc import Iterator, Mapping
from typing import Any

from tbcompile.errors import Code, Diagnostic, did_you_mean
from tbcompile.spec.schema import Spec
from tbcompile.spec.source import Source

_WARNINGS = [code.value for code in Code if code.is_warning]


def faults_of_marks(spec: Spec, written: Mapping[str, Any], source: Source) -> Iterator[Diagnostic]:
    """`written` is the spec's data, which has the short forms. An inherited mark may outlive its entry."""
    if not spec.intended:
        return
    in_full = spec.model_dump()
    in_full["scenarios"].setdefault("baseline", {})
    for key, codes in spec.intended.items():
        path = ("intended", key)
        for code in codes:
            if code not in _WARNINGS:
                remedy = "Give the code that the warning shows, such as W101. An error cannot be marked."
                yield source.diagnostic(
                    path, Code.BAD_VALUE, f"'{code[:40]}' is not a warning's code", remedy
                )
        nearest = [*_entries_toward(in_full, key, ""), *_entries_toward(written, key, "")]
        if key not in nearest and not source.is_inherited(path):
            remedy = did_you_mean(key, nearest, "Name the entry as the warning does, as in flows.infection.")
            yield source.diagnostic(path, Code.UNKNOWN_NAME, f"the spec has no entry '{key[:80]}'", remedy)


def _entries_toward(value: Any, key: str, prefix: str) -> Iterator[str]:
    """The dotted names of the entries on the way to `key`, and of those beside them."""
    entries = dict(enumerate(value)) if isinstance(value, list) else value
    for name, inner in entries.items() if isinstance(entries, Mapping) else ():
        yield f"{prefix}{name}"
        if key.startswith(f"{prefix}{name}."):
            yield from _entries_toward(inner, key, f"{prefix}{name}.")
