# What every engine does as it follows a kernel through time: segments, checks, moves and rows.
include "lanes.pxi"

from libc.string cimport memcpy, memset

import numpy

ctypedef void (*Stage)(real* w, real* y, real* dy, int wanted) noexcept nogil

cdef enum:  # the head of the workspace
    T, NOW, AT, BEFORE

cdef enum:  # the same order as `Status` in outcomes.py
    RUNNING, FAILED_CHECK, NEGATIVE, NOT_FINITE, STIFF, CANCELLED, BAD_PERSON, TOO_MANY, NO_MEMORY, BAD_START, BAD_SHARES

cdef enum:  # the columns of a run's row of outcomes
    STATUS, OFFSET, VALUE, WHEN, OUTCOME

cdef double ROUNDING = 1e-12
cdef int MOST_SEGMENTS = 10_000_000

cdef struct Offsets:
    int* at
    int count


cdef size_t address(array):
    return <size_t>array.__array_interface__["data"][0]


cdef class Simulation:
    cdef Stage setup, segment, at_time, initial, rhs, flows, track, report
    cdef list kept
    cdef real* w
    cdef real* y
    cdef real* scratch
    cdef real* scratch2
    cdef real* scratch3
    cdef real* deferred  # what moves add to period trackers, after the row at that instant
    cdef real* moved
    cdef real* alive
    cdef real* next_row
    cdef int people, size, full_size, tracks, reports, rows, reports_work, reads_at, segments
    cdef bint trackers_feed_back
    cdef int row[8]
    cdef double start, finish, epsilon
    cdef double* row_times
    cdef Offsets integrated, varying, breakpoints, columns, segment_checks, time_checks, state_checks, move_ends
    cdef int* is_periodic
    cdef int* source
    cdef int* rate
    cdef int* amount
    cdef int* first_branch
    cdef int* target
    cdef int* share
    cdef double* results[8]
    cdef double* outcomes[8]
    cdef volatile int* cancelled

    def __init__(self, kernel, plan):
        cdef Stage* stages = [NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL]
        cdef int i
        for i in range(8):
            stages[i] = <Stage><size_t>kernel.FUNCTIONS[i]
        self.setup, self.segment, self.at_time, self.initial = stages[0], stages[1], stages[2], stages[3]
        self.rhs, self.flows, self.track, self.report = stages[4], stages[5], stages[6], stages[7]
        self.kept = [kernel, plan]
        self.tracks, self.reports = plan.wanted_trackers, plan.wanted_outputs
        self.people, self.size, self.full_size = plan.people, plan.size, plan.full_size
        self.reports_work, self.reads_at = plan.reports_work, plan.reads_at
        self.start, self.finish, self.epsilon = plan.span.start, plan.finish, plan.span.epsilon
        self.rows, self.row_times = len(plan.rows), <double*>address(plan.rows)
        self.w = self.reals(kernel.WORK_SIZE + plan.tail_size)
        self.y, self.deferred = self.reals(self.full_size), self.reals(self.full_size)
        self.scratch, self.scratch2 = self.reals(self.full_size), self.reals(self.full_size)
        self.scratch3 = self.reals(self.full_size)
        self.alive, self.next_row = self.reals(1), self.reals(1)
        self.integrated, self.trackers_feed_back = self.offsets(plan.integrated), len(plan.staged) > plan.people
        self.varying, self.columns = self.offsets(plan.varying_offsets), self.offsets(plan.columns)
        tables = plan.tables
        self.breakpoints, self.move_ends = self.offsets(tables.breakpoints), self.offsets(tables.move_ends)
        # Each of these is two rows: the offsets to check, and the offsets to show if a check fails.
        self.segment_checks = self.offsets(tables.segment_checks)
        self.time_checks, self.state_checks = self.offsets(tables.time_checks), self.offsets(tables.state_checks)
        self.is_periodic = self.ints(tables.is_periodic)
        channels = tables.channels
        self.source, self.rate, self.amount = self.ints(channels.source), self.ints(channels.rate), self.ints(channels.amount)
        self.first_branch = self.ints(channels.first_branch)
        self.target, self.share = self.ints(channels.target), self.ints(channels.share)
        self.moved = self.reals(tables.move_ends[len(tables.move_ends) - 1] if len(tables.move_ends) else 0)
        cdef Offsets fixed = self.offsets(plan.fixed_offsets)
        cdef double* values = <double*>address(plan.fixed_values)
        for i in range(fixed.count):
            self.w[fixed.at[i]] = lit(values[i])

    cdef real* reals(self, Py_ssize_t count) except NULL:
        self.kept.append(numpy.zeros(count * LANES + 16))
        return <real*>((address(self.kept[len(self.kept) - 1]) + 63) // 64 * 64)

    cdef int* ints(self, values) except NULL:
        self.kept.append(numpy.ascontiguousarray(values, numpy.int32))
        return <int*>address(self.kept[len(self.kept) - 1])

    cdef Offsets offsets(self, values) except *:
        return Offsets(self.ints(values), values.shape[values.ndim - 1])

    cdef void load(self, int i, const double* values, double* result, double* outcome) noexcept nogil:
        """Gives lane i its draw and the offsets for its results. With no result, the lane only keeps company."""
        cdef int k
        for k in range(self.varying.count):
            set_lane(&self.w[self.varying.at[k]], i, values[k])
        self.results[i], self.outcomes[i], self.row[i] = result, outcome, 0
        set_lane(self.alive, i, result != NULL)
        set_lane(self.next_row, i, self.row_times[0] if result != NULL else INFINITY)

    cdef void begin(self) noexcept nogil:
        """Leaves the initial values in y."""
        cdef int i, k
        self.segments = 0
        self.setup(self.w, self.y, NULL, 0)
        self.w[T] = lit(self.start)
        self.w[NOW] = self.w[AT] = self.w[BEFORE] = lit(self.start + self.epsilon)
        self.segment(self.w, self.y, NULL, 0)
        self.at_time(self.w, self.y, NULL, 0)
        self.initial(self.w, self.y, NULL, 0)
        self.w[NOW] = lit(self.start - self.epsilon)
        memset(self.deferred, 0, self.full_size * sizeof(real))
        cdef real wrong
        for k in range(self.people):
            wrong = 1 - le_(lit(-ROUNDING), self.y[k]) * lt_(self.y[k], lit(INFINITY))
            if any_(wrong):
                for i in range(LANES):
                    if lane(wrong, i):
                        self.fail(i, BAD_START, k, lane(self.y[k], i), self.start)
            self.y[k] = greater_of(self.y[k], lit(0))

    cdef void fail(self, int i, int status, int offset, double value, double time) noexcept nogil:
        if lane(self.alive[0], i):
            set_lane(self.alive, i, 0)
            set_lane(self.next_row, i, INFINITY)
            self.outcomes[i][STATUS], self.outcomes[i][OFFSET] = status, offset
            self.outcomes[i][VALUE], self.outcomes[i][WHEN] = value, time

    cdef inline real violates(self, Offsets checks) noexcept nogil:
        cdef real lowest = lit(0), poison = lit(0)
        cdef int k
        for k in range(checks.count):
            lowest = lesser_of(self.w[checks.at[k]], lowest)
            poison += 0 * self.w[checks.at[k]]
        return 1 - le_(lit(-ROUNDING), lowest + poison)

    cdef void enforce(self, Offsets checks, real lanes) noexcept nogil:
        """Ends each of these lanes at its first failed check."""
        cdef int i, k
        cdef double value
        if any_(lanes * self.violates(checks)):
            for i in range(LANES):
                for k in range(checks.count if lane(lanes, i) else 0):
                    value = lane(self.w[checks.at[k]], i)
                    if not -ROUNDING <= value < INFINITY:
                        self.fail(i, FAILED_CHECK, checks.at[k], self.shown(checks, k, i), lane(self.w[T], i))

    cdef double shown(self, Offsets checks, int k, int i) noexcept nogil:
        return lane(self.w[checks.at[checks.count + k]], i)

    cdef inline void evaluate(self, real t, real* y, real* dy) noexcept nogil:
        self.w[T] = t
        self.at_time(self.w, y, dy, 0)
        self.rhs(self.w, y, dy, 0)

    cdef void enforce_rates(self, real lanes) noexcept nogil:
        self.enforce(self.time_checks, lanes)
        self.enforce(self.state_checks, lanes)

    cdef real enter_segment(self, real t) noexcept nogil:
        """Switches what changes at t, makes the moves and reports the rows that are due. Gives the next stop."""
        cdef real stop = lit(self.finish), breakpoint
        cdef int k
        self.segments += 1
        for k in range(LANES if self.segments > MOST_SEGMENTS else 0):
            self.fail(k, TOO_MANY, 0, self.segments, lane(t, k))
        self.w[T], self.w[BEFORE] = t, self.w[NOW]
        self.w[NOW] = self.w[AT] = t + self.epsilon
        self.segment(self.w, self.y, NULL, 0)
        self.enforce(self.segment_checks, self.alive[0])
        for k in range(self.breakpoints.count):
            breakpoint = self.w[self.breakpoints.at[k]]
            stop = lesser_of(where_(lt_(self.w[NOW], breakpoint), breakpoint, stop), stop)
        for k in range(self.move_ends.count):
            self.move(t, self.move_ends.at[k - 1] if k else 0, self.move_ends.at[k])
        cdef real due = le_(self.next_row[0], self.w[NOW])
        if any_(due):
            if self.reads_at:
                self.w[AT] = where_(due, self.next_row[0], t)
                self.segment(self.w, self.y, NULL, 0)
            while any_(due):
                self.write_row(due, self.y)
                due = le_(self.next_row[0], self.w[NOW])
            if self.reads_at:
                self.w[AT] = self.w[NOW]
                self.segment(self.w, self.y, NULL, 0)
        for k in range(self.people, self.size if self.move_ends.count else 0):
            self.y[k] += self.deferred[k]
            self.deferred[k] = lit(0)
        return where_(lt_(stop, lit(self.finish - self.epsilon)), stop, lit(self.finish))

    cdef void move(self, real t, int first, int end) noexcept nogil:
        """One instant move. Trackers gain what they would from that many people flowing for a unit of time."""
        cdef int c, k
        cdef real due = lit(0), gain
        self.evaluate(t, self.y, self.scratch)
        for c in range(first, end):
            due = or_(due, self.w[self.rate[c]])
        if not any_(due * self.alive[0]):
            return
        self.enforce_rates(self.alive[0])
        if self.tracks:
            self.flows(self.w, self.y, NULL, self.tracks)
            self.track(self.w, self.y, self.scratch, self.tracks)
        memcpy(self.scratch2, self.y, self.full_size * sizeof(real))
        self.move_people(t, first, end)
        if self.tracks:
            for c in range(first, end):
                if self.amount[c] >= 0:
                    self.w[self.amount[c]] = self.moved[c]
            self.track(self.w, self.scratch2, self.scratch3, self.tracks)
            for c in range(self.people, self.integrated.count):
                k = self.integrated.at[c]
                gain = self.scratch3[k] - self.scratch[k]
                if self.is_periodic[k]:
                    self.deferred[k] += gain
                else:
                    self.y[k] += gain
        for c in range(first, end):
            if self.amount[c] >= 0:
                self.w[self.amount[c]] = lit(0)

    cdef void move_people(self, real t, int first, int end) noexcept nogil:
        cdef int c, b
        for c in range(first, end):
            self.moved[c] = self.w[self.rate[c]] * self.y[self.source[c]]
        for c in range(first, end):
            self.y[self.source[c]] -= self.moved[c]
            for b in range(self.first_branch[c], self.first_branch[c + 1]):
                self.y[self.target[b]] += self.moved[c] * (self.w[self.share[b]] if self.share[b] >= 0 else lit(1))

    cdef void before_report(self) noexcept nogil:
        pass

    cdef void write_row(self, real due, real* y) noexcept nogil:
        """Reports the next row of each lane that is due. A negative column is an offset in y."""
        cdef int i, k, column
        cdef double* result
        self.before_report()
        if self.reports_work:
            self.evaluate(where_(due, self.next_row[0], self.w[NOW]), y, self.scratch)
            self.report(self.w, y, NULL, self.reports)
        for i in range(LANES):
            if lane(due, i) and lane(self.alive[0], i):
                result = self.results[i] + <Py_ssize_t>self.row[i] * self.columns.count
                for k in range(self.columns.count):
                    column = self.columns.at[k]
                    result[k] = (<double*>(self.w + column if column >= 0 else y - column - 1))[i]
                self.row[i] += 1
                set_lane(self.next_row, i, self.row_times[self.row[i]] if self.row[i] < self.rows else INFINITY)
