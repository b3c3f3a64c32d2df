"""Prints the model's figures beside the expected ones, and exits non-zero if any is out of tolerance."""

import sys


class Comparison:
    def __init__(self):
        self.misses = 0

    def heading(self, title, expected="published"):
        print(f"\n{title}\n  {'':<44}{'model':>16}{expected:>16}{'difference':>12}{'allowed':>10}")

    def relative(self, label, value, expected, tolerance):
        difference = float(value) / expected - 1
        self._row(
            label, value, expected, f"{difference:+12.4%}{tolerance:10.2%}", abs(difference) <= tolerance
        )

    def absolute(self, label, value, expected, tolerance):
        difference = float(value) - expected
        self._row(
            label, value, expected, f"{difference:+12.3g}{tolerance:10.3g}", abs(difference) <= tolerance
        )

    def require(self, label, holds):
        self.misses += not holds
        print(f"  {label}{'' if holds else '  MISSED'}")

    def finish(self):
        print(f"\n{self.misses} out of tolerance." if self.misses else "\nAll within tolerance.")
        sys.exit(1 if self.misses else 0)

    def _row(self, label, value, expected, differences, holds):
        self.require(f"{label:<44}{float(value):16,.7g}{expected:16,.7g}{differences}", holds)
