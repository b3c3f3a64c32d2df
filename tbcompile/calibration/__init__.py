"""Fitting a model to its targets: priors, likelihoods, and methods that serve every engine."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tbcompile.calibration.fit import Fit, read_draws

if TYPE_CHECKING:
    from tbcompile.ir.program import Program

__all__ = ["Fit", "check", "read_draws"]


def check(program: Program) -> None:
    """Raises every fault of a spec's priors and calibration. A spec with neither does not wait for scipy."""
    spec = program.spec
    if spec.calibration or any(parameter.prior for parameter in spec.parameters.values()):
        from tbcompile.calibration import driver

        driver.check(program)
