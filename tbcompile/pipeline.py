"""The compiler's front half, stage by stage. `engines/compiled.py` takes a Program on to machine code.

Document   spec.loader.read_spec             YAML, with all that it extends, validated by pydantic
Draft      frontend.builder.draft_program    names resolved, strata inferred, every section lowered to arrays
           binding.validation.check_values   the faults that only numbers show, in every scenario
Program    Draft.frozen                      never changes again, and never reads a file
"""

from contextlib import suppress

from tbcompile.binding.curve_lints import lint_curves
from tbcompile.binding.validation import check_values
from tbcompile.frontend.builder import draft_program, lower
from tbcompile.frontend.resolver import Skipped
from tbcompile.ir.program import Program, per_program
from tbcompile.spec.loader import Document
from tbcompile.spec.source import first_faults


def build_program(document: Document, is_individual: bool = False) -> Program:
    """The model of a spec, or a SpecError with every fault that could be found."""
    draft = draft_program(document, is_individual)
    with suppress(Skipped):
        lower(draft)
        check_values(draft)
    if faults := draft.resolver.faults:
        raise first_faults(sorted(faults, key=lambda fault: (fault.file or "", fault.line or 0)))
    lint_curves(draft)
    return draft.frozen()


@per_program()
def for_individuals(program: Program) -> Program:
    """The same model with age functions at exact ages."""
    is_same = program.is_individual or not program.quadratures
    return program if is_same else build_program(program.document, is_individual=True)
