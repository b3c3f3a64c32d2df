# The length of the next step, by proportional-integral control, which steadies steps that stability limits
# (Hairer and Wanner, Solving ODEs II, IV.2). Errors are multiples of the tolerance, and logarithms are to base 2.

cdef double SAFETY = 0.9  # aims under the tolerance, since a rejected step is wasted
cdef double MEMORY = 0.04  # the weight of the last error
cdef double LEAST_FACTOR = 0.2, GREATEST_FACTOR = 10  # one odd estimate must not throw the step far
cdef double AFTER_FAULT = 0.4  # a failed check or a NaN says that the step was too long, but not by how much
cdef double LEAST_ERROR = 1e-8, LEAST_LOG_ERROR = -13  # a smaller error would say no more
cdef double EASY = 0.01  # an error that allows a step over twice as long

cdef struct Controller:
    real h  # the next step to try; 0 before the first
    real log_error  # of the last accepted step
    real greatest_factor  # 1 after a rejection, so that the step does not grow straight back
    real opening  # the longest step to begin a segment with, or 0


cdef inline void adapt(
    Controller* control, int order, real step, real error, real active, real accepted, real faulty, real cut
) noexcept nogil:
    """After a step in the `active` lanes. One that was `cut` short by a stop says little about the next."""
    cdef real log_error = rough_log2(greater_of(error, lit(LEAST_ERROR)))
    cdef double gain = 1.0 / order - 0.75 * MEMORY
    cdef real factor = SAFETY * rough_exp2(MEMORY * accepted * control.log_error - gain * log_error)
    factor = lesser_of(greater_of(factor, lit(LEAST_FACTOR)), where_(accepted, control.greatest_factor, lit(SAFETY)))
    step *= where_(or_(faulty, 1 - le_(error, lit(INFINITY))), lit(AFTER_FAULT), factor)
    control.h = where_(active, where_(accepted * cut, greater_of(control.h, step), step), control.h)
    control.log_error = where_(accepted * (1 - cut), greater_of(log_error, lit(LEAST_LOG_ERROR)), control.log_error)
    control.greatest_factor = where_(active, where_(accepted, lit(GREATEST_FACTOR), lit(1)), control.greatest_factor)


cdef inline void note_opening(Controller* control, real lanes, real error, real was_rejected) noexcept nogil:
    """After a segment's first step. A jump that needed a short one, as yearly ageing does, mostly comes again."""
    cdef real is_needed = or_(was_rejected, and_(control.opening, lt_(lit(EASY), error)))
    control.opening = where_(lanes, is_needed * control.h, control.opening)


cdef inline void reopen(Controller* control, real lanes) noexcept nogil:
    control.h = where_(lanes * control.opening, lesser_of(control.opening, control.h), control.h)
