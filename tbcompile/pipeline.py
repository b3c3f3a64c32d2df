"""The compiler's front half, stage by stage. `engines/compiled.py` takes a Program on to machine code.

Document   spec.loader.read_spec             YAML, with all that it extends, validated by pydantic
Draft      frontend.builder.draft_program    names resolved, strata inferred, every section lowered to arrays
           binding.validation.check_values   the faults that only numbers show, in every scenario
           frontend.steps.lower_steps        for agents only: what happens to one person
Program    Draft.frozen                      never changes again, and never reads a file
"""

from contextlib import suppress

from tbcompile.binding.curve_lints import lint_curves
from tbcompile.binding.validation import check_values
from tbcompile.frontend.builder import draft_program, lower
from tbcompile.frontend.draft import Draft
from tbcompile.frontend.resolver import Skipped
from tbcompile.frontend.steps import lower_steps
from tbcompile.ir.program import Program, per_program
from tbcompile.spec.loader import Document
from tbcompile.spec.source import first_faults


def build_program(document: Document) -> Program:
    """The model of a spec, or a SpecError with every fault that could be found."""
    draft = draft_program(document, is_individual=False)
    with suppress(Skipped):
        lower(draft)
        check_values(draft)
    _raise_faults(draft)
    lint_curves(draft)
    return draft.frozen()


@per_program(4)
def for_individuals(program: Program, group_counts: tuple[tuple[str, int], ...] = ()) -> Program:
    """The same model with exact ages, with each person's steps, and with so many groups in its outputs."""
    if program.is_individual and program.people.group_counts.items() >= set(group_counts):
        return program
    draft = draft_program(program.document, is_individual=True)
    draft.people.group_counts.update(group_counts)
    with suppress(Skipped):
        lower(draft)
        _raise_faults(draft)
        lower_steps(draft)
    _raise_faults(draft)
    return draft.frozen()


def _raise_faults(draft: Draft) -> None:
    if faults := draft.resolver.faults:
        raise first_faults(sorted(faults, key=lambda fault: (fault.file or "", fault.line or 0)))
