# Solves LANES draws at once. Each lane has its own time and step, and a lane that waits takes steps of zero, so
# a draw has the same bits in any company. No step crosses a breakpoint, and no row shortens one.
include "simulation.pxi"
include "controller.pxi"
include "steppers.pxi"

cdef enum:
    REVIEW = 2000  # steps between looks at whether a lane is getting anywhere
    MOST_FORCED = 20

cdef double STRETCH = 1.02  # a step this near to a stop goes all the way, rather than leave a sliver

cdef struct Progress:  # what a run carries besides its clock and its people
    Controller control
    real steps, reviewed  # since the last review, and the time of it
    real forced  # smallest steps in a row that missed the tolerance


cdef class Solver(Simulation):
    cdef Stepper stepper
    cdef Progress* progress
    cdef Step* step
    cdef real* between
    cdef real* slack  # how far below zero a compartment may be taken, and put back
    cdef double rtol, max_step, budget, last_row
    cdef readonly long long attempts

    def __init__(self, kernel, plan, double rtol):
        super().__init__(kernel, plan, sizeof(Progress) // sizeof(real))
        self.stepper = DormandPrince(self, plan, rtol)
        self.progress, self.step = <Progress*>self.carried, <Step*>self.reals(sizeof(Step) // sizeof(real) + 1)
        self.step.dy, self.step.x = self.reals(self.full_size), self.reals(self.full_size)
        self.step.dx, self.between = self.reals(self.full_size), self.reals(self.full_size)
        self.rtol, self.max_step, self.last_row, self.slack = rtol, plan.max_step, plan.last_row, self.reals(1)
        # An implicit method pays for a dense Jacobian, so a large model must be stiffer to be worth it.
        self.budget = 100_000 * max(1.0, (self.size / 300.0) ** 2)

    cdef void initialise(self) noexcept nogil:
        cdef real total = lit(0)
        cdef int j
        Simulation.initialise(self)
        for j in range(self.people):
            total += self.y[j]
        total = where_(total, total, lit(1))
        self.step.atol = self.rtol * 1e-9 * total
        self.slack[0] = greater_of(10 * self.step.atol, 1e-13 * total)
        self.progress.control = Controller(lit(0), lit(LEAST_LOG_ERROR), lit(GREATEST_FACTOR))
        self.progress.steps, self.progress.reviewed, self.progress.forced = lit(0), lit(self.start), lit(0)

    cdef void advance_to(self, double until, double pause) noexcept nogil:
        cdef Clock* clock = self.clock
        cdef Controller* control = &self.progress.control
        cdef real stop, active, reach, going = lit(1)
        while True:
            stop = self.enter_segment()
            stop = where_(lt_(stop, lit(until - self.epsilon)), stop, lit(until))
            active = going * self.alive[0] * lt_(clock.t, lit(until))
            if not any_(active):
                return
            self.derive(clock.t, self.y, self.step.dy)
            self.enforce_rates(active)
            if any_(eq_(control.h, lit(0)) * active):
                control.h = where_(control.h, control.h, self.first_step())
            while True:
                control.h = lesser_of(greater_of(control.h, lit(self.epsilon)), lit(self.max_step))
                reach = lesser_of(clock.t + STRETCH * control.h, stop)
                active = self.alive[0] * lt_(clock.t, stop)
                going = 1 - active * le_(lit(pause - self.epsilon), reach)
                if not any_(active * going):
                    break
                self.try_step(active * going, stop)
            clock.entered = where_(le_(stop, clock.t), clock.t, clock.entered)
            if self.cancelled[0]:
                self.review(lit(0))

    cdef inline void try_step(self, real active, real stop) noexcept nogil:
        cdef Step* step = self.step
        cdef Progress* progress = self.progress
        cdef real t = self.clock.t, h = progress.control.h, cut = le_(stop - t, STRETCH * h)
        step.y, step.t, step.h = self.y, t, where_(active, where_(cut, stop - t, (t + h) - t), lit(0))
        cdef real error = self.stepper.attempt(self, step)
        self.attempts += 1
        # A jump that depends on the state is never resolved, so the smallest step goes over it.
        cdef real smallest = le_(step.h, lit(2 * self.epsilon))
        cdef real accepted = active * where_(smallest, lt_(error, lit(INFINITY)), le_(error, lit(1)))
        cdef real faulty = or_(step.faulty, self.settle(t + step.h, accepted, smallest))
        accepted *= 1 - faulty
        progress.forced = where_(active, where_(smallest, progress.forced + lt_(lit(1), error), lit(0)), progress.forced)
        if any_(active * smallest):
            self.give_up(active * smallest * (1 - accepted), lt_(lit(MOST_FORCED), progress.forced))
        self.report_between(stop, accepted)
        self.keep(1 - accepted, active)
        self.clock.t = where_(accepted, where_(cut, stop, t + step.h), t)
        adapt(&progress.control, self.stepper.order, step.h, error, active, accepted, faulty, cut)
        progress.steps += active - accepted * cut  # a step that a stop asks for is no sign of stiffness
        if any_(le_(lit(REVIEW), progress.steps)):
            self.review(le_(lit(REVIEW), progress.steps))

    cdef real first_step(self) noexcept nogil:
        cdef real fastest = lit(10 / (self.finish - self.start)), small = self.step.atol * (1e6 / self.rtol)
        cdef int j
        for j in range(self.people):
            fastest = greater_of(abs_(self.step.dy[j]) / (self.y[j] + small), fastest)
        return pow_(lit(self.rtol), lit(1.0 / self.stepper.order)) / fastest

    cdef real settle(self, real t, real lanes, real smallest) noexcept nogil:
        """Puts compartments that are a rounding below zero back at zero. Gives the lanes that cannot stand."""
        cdef real* x = self.step.x
        cdef real lowest = lowest_of(self.people, x), dipped = lanes * lt_(lowest, lit(0)), drained
        cdef real wrong = lanes * (1 - smallest) * lt_(lowest, -self.slack[0])
        cdef int j
        if any_(dipped - wrong):
            memcpy(self.between, x, self.people * sizeof(real))
            for j in range(self.people):
                x[j] = where_(dipped, greater_of(x[j], lit(0)), x[j])
            self.derive(t, x, self.step.dx)
            for j in range(self.people):
                drained = (dipped - wrong) * lt_(self.between[j], lit(0))
                drained *= lt_(self.step.dx[j] * (self.finish - self.start), -1e4 * self.slack[0])
                self.fail_lanes(drained, NEGATIVE, j, self.between[j], t)
        return or_(wrong, lanes * or_(self.violates(self.time_checks), self.violates(self.state_checks)))

    cdef void keep(self, real unmoved, real active) noexcept nogil:
        cdef Step* step = self.step
        cdef int c, j
        # A lane that is waiting took a step of zero, so only a rejected step needs undoing.
        if any_(unmoved * or_(active, self.alive[0] * (1 - eq_(step.x[0], self.y[0])))):
            for c in range(self.integrated.count):
                j = self.integrated.at[c]
                step.x[j] = where_(unmoved, self.y[j], step.x[j])
                step.dx[j] = where_(unmoved, step.dy[j], step.dx[j])
        self.y, step.x = step.x, self.y
        step.dy, step.dx = step.dx, step.dy

    cdef void report_between(self, real stop, real accepted) noexcept nogil:
        cdef Step* step = self.step
        cdef real last = where_(accepted, lesser_of(step.t + step.h, stop - self.epsilon), lit(-INFINITY))
        cdef real due = le_(self.next_row[0], last)
        cdef int j
        while any_(due):
            self.stepper.between(step, where_(due, (self.next_row[0] - step.t) / step.h, lit(0)), self.between)
            for j in range(self.people):
                self.between[j] = greater_of(self.between[j], lit(0))
            self.write_row(due, self.between)
            due = le_(self.next_row[0], last)

    cdef void give_up(self, real stuck, real stiff) noexcept nogil:
        """Finds why even the smallest step fails, by looking just ahead."""
        cdef real t = self.step.t, h = self.step.h, change
        cdef real* ahead = self.between
        cdef int j
        if any_(stuck):
            for j in range(self.size):
                ahead[j] = self.y[j] + 2 * h * self.step.dy[j]
            for j in range(self.people):
                self.fail_lanes(stuck * lt_(ahead[j], lit(0)) * le_(self.y[j], self.slack[0]), NEGATIVE, j, ahead[j], t)
                ahead[j] = greater_of(ahead[j], lit(0))
            self.derive(t + 2 * h, ahead, self.scratch2)
            self.enforce_rates(stuck)
            for j in range(self.size):
                change = self.step.dy[j] + self.scratch2[j]
                self.fail_lanes(stuck * (1 - lt_(abs_(change), lit(INFINITY))), NOT_FINITE, j, change, t)
        self.fail_lanes(or_(stuck, stiff), STIFF, 0, lit(0), t)

    cdef void review(self, real lanes) noexcept nogil:
        cdef Progress* progress = self.progress
        cdef real t = self.clock.t
        cdef real is_slow = lt_(self.budget * (t - progress.reviewed), REVIEW * (self.last_row - t))
        self.fail_lanes(lit(self.cancelled[0]), CANCELLED, 0, lit(0), t)
        self.fail_lanes(lanes * is_slow, STIFF, 0, lit(0), t)
        progress.reviewed, progress.steps = where_(lanes, t, progress.reviewed), where_(lanes, lit(0), progress.steps)

    # For a stepper in Python, on one lane: it calls `open`, then `enter` at each stop.

    def open(self, values, results, outcome):
        self.load(0, <double*>address(values), <double*>address(results), <double*>address(outcome))
        self.initialise()
        return lane(self.step.atol, 0), lane(self.slack[0], 0)

    def enter(self, double t, state, bint is_start):
        if not is_start:
            memcpy(self.y, <void*>address(state), self.size * sizeof(real))
        self.clock.t = self.clock.entered = lit(t)
        cdef double stop = lane(self.enter_segment(), 0)
        memcpy(<void*>address(state), self.y, self.size * sizeof(real))
        return stop if stop < self.last_row - self.epsilon else self.last_row

    def derivative(self, double t, state):
        memcpy(self.step.x, <void*>address(state), self.size * sizeof(real))
        self.derive(lit(t), self.step.x, self.step.dy)
        result = numpy.empty(self.size)
        memcpy(<void*>address(result), self.step.dy, self.size * sizeof(real))
        return result

    def check(self, double t, state):
        self.derivative(t, state)
        self.enforce_rates(self.alive[0])

    def upcoming(self):
        return lane(self.next_row[0], 0)

    def write(self, state):
        memcpy(self.between, <void*>address(state), self.size * sizeof(real))
        self.write_row(self.alive[0], self.between)
