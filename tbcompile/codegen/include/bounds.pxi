ctypedef double (*Draw)(void* stream, int distribution, double a, double b, double c) noexcept nogil

cdef extern from "bounds.h" nogil:
    ctypedef struct Range:
        double low, high
    Range between(double low, double high)
    Range exactly(double x)
