# Dormand and Prince's 5(4) pair with dense output, on LANES draws at once. Each lane has its own step.
include "simulation.pxi"

cdef extern from "dormand_prince.h" nogil:
    enum: BLOCK
    void stage2(int* blocks, int n, real* x, real* y, real h, real*)
    void stage3(int* blocks, int n, real* x, real* y, real h, real*, real*)
    void stage4(int* blocks, int n, real* x, real* y, real h, real*, real*, real*)
    void stage5(int* blocks, int n, real* x, real* y, real h, real*, real*, real*, real*)
    void stage6(int* blocks, int n, real* x, real* y, real h, real*, real*, real*, real*, real*)
    void solution(int* blocks, int n, real* x, real* y, real h, real*, real*, real*, real*, real*)
    real largest_error(int* blocks, int n, real* x, real* y, real atol, double rtol, real*, real*, real*, real*, real*, real*)
    real lowest_of(Py_ssize_t n, real* x)
    void interpolate(int* blocks, int n, real* x, real* y, real h, real share, real** k)

cdef enum:
    REVIEW = 2000  # steps between looks at whether a lane is getting anywhere
    MOST_FORCED = 20


cdef class Solver(Simulation):
    cdef real* k[7]
    cdef real* trial
    cdef real* between
    cdef real* atol
    cdef real* slack  # how far below zero a compartment may be taken, and put back
    cdef Offsets blocks, staged  # of the state: all that is integrated, and what the stages read
    cdef double rtol, max_step, budget
    cdef public long long evaluations

    def __init__(self, kernel, plan, double rtol):
        super().__init__(kernel, plan)
        for stage in range(7):
            self.k[stage] = self.reals(self.full_size)
        self.trial, self.between = self.reals(self.full_size), self.reals(self.full_size)
        self.atol, self.slack = self.reals(1), self.reals(1)
        self.blocks = self.offsets(numpy.unique(plan.integrated // BLOCK))
        self.staged = self.offsets(numpy.unique(plan.staged // BLOCK))
        self.rtol, self.max_step = rtol, plan.max_step
        # An implicit method pays for a dense Jacobian, so a large model must be stiffer to be worth it.
        self.budget = 100_000 * max(1.0, (self.size / 300.0) ** 2)

    def solve(self, values, results, outcomes, cancelled):
        cdef Py_ssize_t draws = len(values), first, draw, width = self.rows * <Py_ssize_t>self.columns.count
        cdef double* given = <double*>address(values)
        cdef double* result = <double*>address(results)
        cdef double* outcome = <double*>address(outcomes)
        cdef int i
        self.cancelled = <int*>address(cancelled)
        with nogil:
            first = 0
            while first < draws and not self.cancelled[0]:
                for i in range(LANES):
                    draw = min(first + i, draws - 1)
                    self.load(
                        i,
                        given + draw * self.varying.count,
                        result + draw * width if first + i < draws and outcome[draw * OUTCOME] == RUNNING else NULL,
                        outcome + draw * OUTCOME,
                    )
                self.integrate()
                first += LANES

    cdef void begin(self) noexcept nogil:
        cdef real total = lit(0)
        cdef int j
        Simulation.begin(self)
        for j in range(self.people):
            total += self.y[j]
        total = where_(total, total, lit(1))
        self.atol[0] = self.rtol * 1e-9 * total
        self.slack[0] = greater_of(10 * self.atol[0], 1e-13 * total)

    cdef inline void derive(self, real t, real* y, real* dy) noexcept nogil:
        self.evaluate(t, y, dy)
        if self.tracks:
            self.flows(self.w, y, dy, self.tracks)
            self.track(self.w, y, dy, self.tracks)

    cdef void integrate(self) noexcept nogil:
        cdef real t = lit(self.start), h = lit(0), stop, active, step, reaches, error, wrong, accepted
        cdef real log_error, previous = lit(-13), ceiling = lit(10), factor
        cdef real count = lit(0), reviewed = t, forced = lit(0), smallest
        self.begin()
        while True:
            stop = self.enter_segment(t)
            active = self.alive[0] * lt_(t, lit(self.finish))
            if not any_(active):
                return
            self.derive(t, self.y, self.k[0])
            self.enforce_rates(active)
            if any_(eq_(h, lit(0)) * active):
                h = where_(h, h, self.first_step())
            count -= active
            while True:
                active = self.alive[0] * lt_(t, stop)
                if not any_(active):
                    break
                h = lesser_of(greater_of(h, lit(self.epsilon)), lit(self.max_step))
                reaches = le_(stop - t, 1.02 * h)
                step = where_(active, where_(reaches, stop - t, (t + h) - t), lit(0))
                wrong = lit(0)
                error = self.attempt(t, step, &wrong)
                # A jump that depends on the state is never resolved, so the smallest step goes over it.
                smallest = le_(step, lit(2 * self.epsilon))
                accepted = where_(smallest, lt_(error, lit(INFINITY)), le_(error, lit(1)))
                wrong = or_(wrong, self.settle(t + step, active * accepted, smallest))
                accepted = active * accepted * (1 - wrong)
                forced = where_(active, where_(smallest, forced + lt_(lit(1), error), lit(0)), forced)
                if any_(active * smallest):
                    self.give_up(t, step, active * smallest * (1 - accepted), lt_(lit(MOST_FORCED), forced))
                self.report_between(t, step, stop, accepted)
                self.keep(1 - accepted, active)
                t = where_(accepted, where_(reaches, stop, t + step), t)

                # Hairer's proportional-integral control, which steadies steps that stability limits.
                log_error = rough_log2(greater_of(error, lit(1e-8)))
                factor = 0.9 * rough_exp2(0.04 * accepted * previous - 0.17 * log_error)
                factor = lesser_of(greater_of(factor, lit(0.2)), where_(accepted, ceiling, lit(0.9)))
                factor = where_(or_(wrong, 1 - le_(error, lit(INFINITY))), lit(0.4), factor)
                # A step cut short by a stop says little about the next.
                h = where_(active, where_(accepted * reaches, greater_of(h, step * factor), step * factor), h)
                previous = where_(accepted * (1 - reaches), greater_of(log_error, lit(-13)), previous)
                ceiling = where_(active, where_(accepted, lit(10), lit(1)), ceiling)
                count += active
                if any_(le_(lit(REVIEW), count)):
                    self.review(t, le_(lit(REVIEW), count), t - reviewed)
                    reviewed = where_(le_(lit(REVIEW), count), t, reviewed)
                    count = where_(le_(lit(REVIEW), count), lit(0), count)
            if self.cancelled[0]:
                self.review(t, lit(0), t)

    cdef real first_step(self) noexcept nogil:
        cdef real fastest = lit(10 / (self.finish - self.start)), small = self.atol[0] * (1e6 / self.rtol)
        cdef int j
        for j in range(self.people):
            fastest = greater_of(abs_(self.k[0][j]) / (self.y[j] + small), fastest)
        return pow_(lit(self.rtol), lit(0.2)) / fastest

    cdef real attempt(self, real t, real h, real* wrong) noexcept nogil:
        """Leaves the next state in `trial`, and gives the largest error as a multiple of the tolerance."""
        cdef real* y = self.y
        cdef real* x = self.trial
        cdef real* k1 = self.k[0]
        cdef real* k2 = self.k[1]
        cdef real* k3 = self.k[2]
        cdef real* k4 = self.k[3]
        cdef real* k5 = self.k[4]
        cdef real* k6 = self.k[5]
        cdef real* k7 = self.k[6]
        cdef Offsets staged = self.staged
        self.evaluations += 6
        stage2(staged.at, staged.count, x, y, h, k1)
        if self.trackers_feed_back:
            self.derive(t + h * (1.0 / 5), x, k2)
        else:  # the second stage has no weight in the solution
            self.evaluate(t + h * (1.0 / 5), x, k2)
        stage3(staged.at, staged.count, x, y, h, k1, k2)
        self.derive(t + h * (3.0 / 10), x, k3)
        wrong[0] = self.violates(self.time_checks)
        stage4(staged.at, staged.count, x, y, h, k1, k2, k3)
        self.derive(t + h * (4.0 / 5), x, k4)
        stage5(staged.at, staged.count, x, y, h, k1, k2, k3, k4)
        self.derive(t + h * (8.0 / 9), x, k5)
        stage6(staged.at, staged.count, x, y, h, k1, k2, k3, k4, k5)
        self.derive(t + h, x, k6)
        solution(self.blocks.at, self.blocks.count, x, y, h, k1, k3, k4, k5, k6)
        self.rhs(self.w, x, k7, 0)  # at the same time as the sixth stage
        if self.tracks:
            self.flows(self.w, x, k7, self.tracks)
            self.track(self.w, x, k7, self.tracks)
        return h * largest_error(self.blocks.at, self.blocks.count, x, y, self.atol[0], self.rtol, k1, k3, k4, k5, k6, k7)

    cdef real settle(self, real t, real lanes, real smallest) noexcept nogil:
        """Puts compartments that are a rounding below zero back at zero. Gives the lanes that cannot stand."""
        cdef real lowest = lowest_of(self.people, self.trial), dipped = lanes * lt_(lowest, lit(0)), drained
        cdef real wrong = lanes * (1 - smallest) * lt_(lowest, -self.slack[0])
        cdef int i, j
        if any_(dipped - wrong):
            memcpy(self.between, self.trial, self.people * sizeof(real))
            for j in range(self.people):
                self.trial[j] = where_(dipped, greater_of(self.trial[j], lit(0)), self.trial[j])
            self.derive(t, self.trial, self.k[6])
            for j in range(self.people):
                drained = (dipped - wrong) * lt_(self.between[j], lit(0))
                drained *= lt_(self.k[6][j] * (self.finish - self.start), -1e4 * self.slack[0])
                for i in range(LANES if any_(drained) else 0):
                    if lane(drained, i):
                        self.fail(i, NEGATIVE, j, lane(self.between[j], i), lane(t, i))
        return or_(wrong, lanes * or_(self.violates(self.time_checks), self.violates(self.state_checks)))

    cdef void keep(self, real unmoved, real active) noexcept nogil:
        cdef int c, j
        # A lane that is waiting took a step of zero, so only a rejected step needs undoing.
        if any_(unmoved * or_(active, self.alive[0] * (1 - eq_(self.trial[0], self.y[0])))):
            for c in range(self.integrated.count):
                j = self.integrated.at[c]
                self.trial[j] = where_(unmoved, self.y[j], self.trial[j])
                self.k[6][j] = where_(unmoved, self.k[0][j], self.k[6][j])
        self.y, self.trial = self.trial, self.y
        self.k[0], self.k[6] = self.k[6], self.k[0]

    cdef void report_between(self, real t, real h, real stop, real accepted) noexcept nogil:
        cdef real last = where_(accepted, lesser_of(t + h, stop - self.epsilon), lit(-INFINITY))
        cdef real due = le_(self.next_row[0], last)
        cdef int j
        while any_(due):
            interpolate(self.blocks.at, self.blocks.count, self.between, self.y, h, where_(due, (self.next_row[0] - t) / h, lit(0)), self.k)
            for j in range(self.people):
                self.between[j] = greater_of(self.between[j], lit(0))
            self.write_row(due, self.between)
            due = le_(self.next_row[0], last)

    cdef void give_up(self, real t, real h, real stuck, real stiff) noexcept nogil:
        """Finds why even the smallest step fails, by looking just ahead."""
        cdef int i, j
        if any_(stuck):
            for j in range(self.size):
                self.between[j] = self.y[j] + 2 * h * self.k[0][j]
            for i in range(LANES):
                for j in range(self.people if lane(stuck, i) else 0):
                    if lane(self.between[j], i) < 0 and lane(self.y[j], i) <= lane(self.slack[0], i):
                        self.fail(i, NEGATIVE, j, lane(self.between[j], i), lane(t, i))
            for j in range(self.people):
                self.between[j] = greater_of(self.between[j], lit(0))
            self.derive(t + 2 * h, self.between, self.scratch2)
            self.enforce_rates(stuck)
            for i in range(LANES):
                for j in range(self.size if lane(stuck, i) else 0):
                    if not -INFINITY < lane(self.k[0][j] + self.scratch2[j], i) < INFINITY:
                        self.fail(i, NOT_FINITE, j, lane(self.k[0][j] + self.scratch2[j], i), lane(t, i))
        for i in range(LANES):
            if lane(stuck, i) or lane(stiff, i):
                self.fail(i, STIFF, 0, 0, lane(t, i))

    cdef void review(self, real t, real lanes, real progress) noexcept nogil:
        cdef int i
        for i in range(LANES):
            if self.cancelled[0]:
                self.fail(i, CANCELLED, 0, 0, lane(t, i))
            elif lane(lanes, i) and REVIEW * (self.finish - lane(t, i)) > self.budget * lane(progress, i):
                self.fail(i, STIFF, 0, 0, lane(t, i))

    # For a stepper in Python, on one lane: it calls `open`, then `enter` at each stop.

    def open(self, values, results, outcome):
        self.load(0, <double*>address(values), <double*>address(results), <double*>address(outcome))
        self.begin()
        return lane(self.atol[0], 0), lane(self.slack[0], 0)

    def enter(self, double t, state, bint is_start):
        if not is_start:
            memcpy(self.y, <void*>address(state), self.size * sizeof(real))
        cdef double stop = lane(self.enter_segment(lit(t)), 0)
        memcpy(<void*>address(state), self.y, self.size * sizeof(real))
        return stop

    def derivative(self, double t, state):
        memcpy(self.trial, <void*>address(state), self.size * sizeof(real))
        self.derive(lit(t), self.trial, self.k[0])
        result = numpy.empty(self.size)
        memcpy(<void*>address(result), self.k[0], self.size * sizeof(real))
        return result

    def check(self, double t, state):
        self.derivative(t, state)
        self.enforce_rates(self.alive[0])

    def upcoming(self):
        return lane(self.next_row[0], 0)

    def write(self, state):
        memcpy(self.between, <void*>address(state), self.size * sizeof(real))
        self.write_row(self.alive[0], self.between)
