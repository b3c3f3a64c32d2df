"""What is asked of a model beyond a run: comparisons of scenarios, and sensitivity."""

from tbcompile.analysis.economics import comparison_table

__all__ = ["comparison_table"]
