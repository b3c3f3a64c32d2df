cdef extern from "blocks.h" nogil:
    enum: BLOCK
    void multiply_all(real* result, real* a, real* b, int n)
    void add_all(real* result, double sign, real* a, int n)
    real lowest_of(int n, real* a)
    bint any_in(real* a, int n)
    void weigh_rows(real* result, real* matrix, real* weights, int rows, int n)
