cdef extern from "lanes.h" nogil:
    # Cython is told that `real` is a double; the C compiler knows it as a vector of LANES of them.
    ctypedef double real
    enum: LANES
    const double NAN, INFINITY
    real lit(double x)
    double lane(real x, int i)
    void set_lane(real* x, int i, double value)
    bint any_(real x)
    real greater_of(real a, real b)
    real lesser_of(real a, real b)
    real rough_exp2(real x)
    real rough_log2(real x)
