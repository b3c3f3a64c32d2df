# The gradient of explicit steps, which is all that most models need.
include "adjoint.pxi"
