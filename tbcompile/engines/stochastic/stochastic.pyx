include "simulation.pxi"
include "support.pxi"
include "tau_leap.pxi"
