# The explicit solver alone, which is all that most models ever compile.
include "solver.pxi"
