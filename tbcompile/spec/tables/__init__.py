"""Tables from text files and workbooks, as people save and publish them. docs/tables.md gives the rules.

packed               a text file's bytes to lines
sheet, workbook      lines or bytes to rows of cells
reader               rows to a Table: its header, `columns`, `where`, and times that stand in headers
layout               what each column is: a stratum, the time, or values
grid                 every value in its place, by level and time, with the table's own age bands
bands                those bands to the model's
by_level, draws      what parameters, series, age functions and draws need of it
"""

from tbcompile.spec.tables.by_level import points_by_level, values_by_level
from tbcompile.spec.tables.draws import read_draw_table
from tbcompile.spec.tables.reader import read_table
from tbcompile.spec.tables.ref import TableRef
from tbcompile.spec.tables.table import Table

__all__ = ["Table", "TableRef", "points_by_level", "read_draw_table", "read_table", "values_by_level"]
