# A stepper knows one method's stages, and nothing of breakpoints, rows or the choice of a step's length.

cdef extern from "dormand_prince.h" nogil:
    void stage2(int* blocks, int n, real* x, real* y, real h, real*)
    void stage3(int* blocks, int n, real* x, real* y, real h, real*, real*)
    void stage4(int* blocks, int n, real* x, real* y, real h, real*, real*, real*)
    void stage5(int* blocks, int n, real* x, real* y, real h, real*, real*, real*, real*)
    void stage6(int* blocks, int n, real* x, real* y, real h, real*, real*, real*, real*, real*)
    void solution(int* blocks, int n, real* x, real* y, real h, real*, real*, real*, real*, real*)
    real largest_error(int* blocks, int n, real* x, real* y, real atol, double rtol, real*, real*, real*, real*, real*, real*)
    void at_least_the_next(real* scale, real* y, int stride, int n)
    real stiffness_felt(int* states, int n, real* x, real atol, double rtol, real** k)
    void interpolate(int* blocks, int n, real* x, real* y, real h, real share, real** k)

cdef struct Step:  # from the state y at t, to the state x at t + h
    real t, h, atol
    real faulty  # the lanes in which a stage failed a check
    real* y
    real* dy
    real* x
    real* dx


cdef class Stepper:
    cdef int order  # the power of h in its error estimate
    cdef bint skips  # it can leave out empty levels

    cdef real attempt(self, Simulation system, Step* step) noexcept nogil:
        """Fills x, dx and `faulty`, and gives the largest error as a multiple of the tolerance."""
        return lit(NAN)

    cdef void leave_out(self, Simulation system, Occupancy occupancy) noexcept nogil:
        """From now on, the kernel writes no slope at the empty levels."""

    cdef void between(self, Step* step, real share, real* state) noexcept nogil:
        """The state at a share of the step last attempted."""

    cdef real stiffness(self, Step* step) noexcept nogil:
        """The step last attempted, times the fastest rate that it felt."""
        return lit(0)


cdef class DormandPrince(Stepper):
    cdef real* k[7]
    cdef Offsets blocks, staged  # of the state: all that is integrated, and what the stages read
    cdef Offsets cells, read  # the same, state by state
    cdef Offsets profiles  # see Compiled.age_profiles
    cdef real* scale
    cdef double rtol

    def __init__(self, Simulation system, plan, double rtol):
        self.order, self.rtol, self.skips = 5, rtol, True
        self.profiles, self.scale = system.offsets(plan.compiled.age_profiles), system.reals(system.full_size)
        for stage in range(1, 6):
            self.k[stage] = system.reals(system.full_size)
        self.blocks = system.offsets(numpy.unique(plan.integrated // BLOCK))
        self.staged = system.offsets(numpy.unique(plan.staged // BLOCK))
        self.cells, self.read = system.offsets(numpy.sort(plan.integrated)), system.offsets(numpy.sort(plan.staged))

    cdef void leave_out(self, Simulation system, Occupancy occupancy) noexcept nogil:
        cdef int stage
        occupancy.choose_blocks(self.cells, &self.blocks)
        occupancy.choose_blocks(self.read, &self.staged)
        for stage in range(1, 6):
            memset(self.k[stage], 0, system.people * sizeof(real))

    cdef real attempt(self, Simulation system, Step* step) noexcept nogil:
        cdef real t = step.t, h = step.h
        cdef real* x = step.x
        cdef real* y = step.y
        cdef real** k = self.k
        cdef Offsets staged = self.staged, blocks = self.blocks
        k[0], k[6] = step.dy, step.dx
        stage2(staged.at, staged.count, x, y, h, k[0])
        system.evaluate_for(t + h * (1.0 / 5), x, k[1], True)
        if system.trackers_feed_back:  # otherwise they need no second stage, which has no weight in the solution
            system.evaluate_trackers(x, k[1])
        stage3(staged.at, staged.count, x, y, h, k[0], k[1])
        system.derive_stage(t + h * (3.0 / 10), x, k[2])
        step.faulty = system.violates(system.time_checks)
        stage4(staged.at, staged.count, x, y, h, k[0], k[1], k[2])
        system.derive_stage(t + h * (4.0 / 5), x, k[3])
        stage5(staged.at, staged.count, x, y, h, k[0], k[1], k[2], k[3])
        system.derive_stage(t + h * (8.0 / 9), x, k[4])
        stage6(staged.at, staged.count, x, y, h, k[0], k[1], k[2], k[3], k[4])
        system.derive_stage(t + h, x, k[5])
        solution(blocks.at, blocks.count, x, y, h, k[0], k[2], k[3], k[4], k[5])
        system.rhs(system.w, x, k[6], 0)  # at the same time as the sixth stage
        system.evaluate_trackers(x, k[6])
        return h * largest_error(blocks.at, blocks.count, x, self.scale_of(system, y), step.atol, self.rtol, k[0], k[2], k[3], k[4], k[5], k[6])

    cdef inline real* scale_of(self, Simulation system, real* y) noexcept nogil:
        """Yearly ageing empties the first age, which cannot refill to a relative tolerance in long steps.

        So each age's error is also measured against the next age, which its people are about to take over.
        """
        cdef int k, first, count = self.profiles.count
        cdef int* profiles = self.profiles.at
        if not count:
            return y
        memcpy(self.scale + system.people, y + system.people, (system.size - system.people) * sizeof(real))
        for k in range(count):
            first = profiles[k]
            if not system.is_skipped[first]:
                at_least_the_next(self.scale + first, y + first, profiles[count + k], profiles[2 * count + k])
        return self.scale

    cdef void between(self, Step* step, real share, real* state) noexcept nogil:
        interpolate(self.blocks.at, self.blocks.count, state, step.y, step.h, share, self.k)

    cdef real stiffness(self, Step* step) noexcept nogil:
        return stiffness_felt(self.read.at, self.read.count, step.x, step.atol, self.rtol, self.k)
