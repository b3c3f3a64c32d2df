from libc.math cimport expm1, fabs, floor, log1p
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport calloc, free

cdef extern from "support.h" nogil:
    double fmax "greater_of"(double a, double b)  # the C library's are calls, not instructions
    double fmin "lesser_of"(double a, double b)
    ctypedef struct Stream:
        pass
    ctypedef struct Vector:
        void* items
        Py_ssize_t count, capacity
    uint64_t keyed(uint64_t key, uint64_t part)
    uint64_t timed(uint64_t key, double time)
    void reseed(Stream* stream, uint64_t key)
    uint64_t next_bits(void* stream)
    double next_unit(void* stream) noexcept
    int64_t bits_of(double value)
    double unit(Stream* stream)
    int below(Stream* stream, int64_t n)
    double waiting(Stream* stream)
    double poisson(Stream* stream, double mean)
    double binomial(Stream* stream, double n, double p)
    double draw(void* stream, int distribution, double a, double b, double c) noexcept
    bint reserve(Vector* vector, Py_ssize_t capacity, size_t item_size)
    void* appended(Vector* vector, size_t item_size)
    void prefetch(const void* address)

cdef enum:  # what a stream is for; each is reseeded by time and cell, so that scenarios stay in step
    ROUNDING_START, POPULATING, ENTERING, MOVING, EXACTLY, PICKING, GROUPING, DEALING, TALLYING
    LEAVING = 11  # and on, for each generation of a leap

cdef struct Csr:  # list i is at[first[i]:first[i + 1]]
    int* first
    int* at
