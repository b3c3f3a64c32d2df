ctypedef double (*Draw)(void* stream, int distribution, double a, double b, double c) noexcept nogil

cdef extern from "bounds.h" nogil:
    ctypedef struct Range:
        double low, high
    Range between(double low, double high)
    Range exactly(double x)
    Range bound_exp(Range x)
    Range bound_log(Range x)
    Range bound_sqrt(Range x)
    Range bound_tanh(Range x)
    Range bound_sin(Range x)
    Range bound_cos(Range x)
    Range bound_abs(Range x)
    Range bound_add(Range a, Range b)
    Range bound_mul(Range a, Range b)
    Range bound_pow(Range a, Range b)
    Range bound_min(Range a, Range b)
    Range bound_max(Range a, Range b)
    Range bound_lt(Range a, Range b)
    Range bound_le(Range a, Range b)
    Range bound_eq(Range a, Range b)
    Range bound_and(Range a, Range b)
    Range bound_or(Range a, Range b)
    Range bound_where(Range condition, Range a, Range b)
    Range bound_lookup(const real* curves, Range block, Range x)
