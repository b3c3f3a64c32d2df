# Plays a tape for LANES rows at once. Its slots are the constants, the inputs, and then one for each step.
include "lanes.pxi"

cdef extern from "tape.h" nogil:
    real operate(const int* step, const real* slots)


def play(list arrays, int constants, int inputs, int steps, int outputs, Py_ssize_t rows, Py_ssize_t width):
    cdef size_t addresses[7]
    for at, array in enumerate(arrays):
        addresses[<int>at] = array.__array_interface__["data"][0]
    cdef double* constant = <double*>addresses[0]
    cdef int* column = <int*>addresses[1]
    cdef int* step = <int*>addresses[2]
    cdef int* output = <int*>addresses[3]
    cdef double* given = <double*>addresses[4]
    cdef double* result = <double*>addresses[5]
    cdef real* slots = <real*>((addresses[6] + 63) // 64 * 64)
    cdef Py_ssize_t first = 0, row
    cdef int i, k
    with nogil:
        for k in range(constants):
            slots[k] = lit(constant[k])
        while first < rows:
            for i in range(LANES):
                row = min(first + i, rows - 1)
                for k in range(inputs):
                    set_lane(slots + constants + k, i, given[row * width + column[k]])
            for k in range(steps):
                slots[constants + inputs + k] = operate(step + 4 * k, slots)
            for i in range(min(<Py_ssize_t>LANES, rows - first)):
                for k in range(outputs):
                    result[(first + i) * outputs + k] = (<double*>(slots + output[k]))[i]
            first += LANES
