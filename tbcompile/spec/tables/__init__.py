"""Tables from CSV, TSV and xlsx files, as people save them. docs/tables.md gives the rules."""

from tbcompile.spec.tables.by_level import points_by_level, values_by_level
from tbcompile.spec.tables.reader import read_table
from tbcompile.spec.tables.ref import TableRef
from tbcompile.spec.tables.table import Table

__all__ = ["Table", "TableRef", "points_by_level", "read_table", "values_by_level"]
