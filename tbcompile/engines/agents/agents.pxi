# Makes people's records, and keeps their durations and birthdays in a calendar with a bucket for each step.

cdef enum:
    BUCKETS = 16384
    SAMPLE = 4096  # people whose hazards stand for a larger cell's, in a reported rate
    MOST_EVENTS_EACH = 1000000

cdef enum:  # kinds of task; a hook's steps are numbered from 0
    DEADLINE = -1

cdef struct Task:
    double time
    int kind, person, serial, via

cdef struct Candidate:
    double time, pick
    int person, channel
    int* item  # among the members, when picked


cdef class Agents(Records):
    cdef Vector candidates
    cdef Vector* calendar
    cdef Offsets weights, hazards
    cdef Csr durations
    cdef double measured_at  # when a report last took the means of the hazards
    cdef double* guide  # by channel: its mean hazard at the last mark
    cdef int visits  # to the calendar in this step
    cdef bint is_populating, is_stale, means_each_step
    cdef int* flow
    cdef int* factor
    cdef int* mean
    cdef int* personal
    cdef int* personal_share
    cdef int* restarts
    cdef int* is_newborn
    cdef int* older
    cdef int* repeated
    cdef int* varies
    cdef int* trait_order
    cdef int* clock_starts
    cdef int* restarted
    cdef int* merged
    cdef double* personal_bound  # these three come in pairs: for the rest, and for the low-hazard tier
    cdef double* hazard
    cdef double* total
    cdef double* shares

    def __init__(self, kernel, plan, setup):
        super().__init__(kernel, plan, setup)
        channels = plan.tables.channels
        self.flow, self.personal, self.older = self.ints(setup.flow), self.ints(setup.personal), self.ints(setup.older)
        self.factor, self.mean = self.ints(channels.factor), self.ints(channels.mean)
        self.personal_share = self.ints(channels.personal_share)
        self.restarts, self.is_newborn = self.ints(setup.restarts), self.ints(setup.is_newborn)
        self.repeated, self.varies = self.ints(setup.repeated), self.ints(setup.varies)
        self.trait_order, self.clock_starts = self.ints(setup.trait_order), self.ints(setup.clock_starts)
        self.restarted, self.durations = self.ints(setup.restarted), self.csr(setup.durations)
        self.weights, self.means_each_step = self.offsets(setup.weights), setup.means_each_step
        self.hazards = self.offsets(numpy.flatnonzero(channels.mean >= 0))
        self.merged = self.ints(numpy.zeros(self.strata + 1))
        self.personal_bound, self.hazard = self.reals(2 * self.channels), self.reals(2 * self.channels)
        self.total, self.shares = self.reals(2 * self.people), self.reals(self.branches)
        self.guide = self.reals(self.channels)
        self.calendar = self.vectors(BUCKETS)

    def __dealloc__(self):
        cdef int bucket
        if self.calendar != NULL:
            for bucket in range(BUCKETS):
                free(self.calendar[bucket].items)
        free(self.calendar)
        free(self.candidates.items)

    # Later classes fill these in.

    cdef void walk(self, int p, double t) noexcept nogil:
        pass

    cdef bint is_ready(self, Task* task) noexcept nogil:
        return True

    cdef void joined(self, int p, double t) noexcept nogil:
        pass

    cdef void taking(self, int p, int c, int target, double t) noexcept nogil:
        pass

    cdef void leaves(self, int p, int c, double t) noexcept nogil:
        self.free_record(p)

    cdef void perform(self, Task task) noexcept nogil:
        if self.record(task.person).cell >= 0 and self.timer(task.person).deadline == task.time:
            self.walk(task.person, task.time)

    cdef void finish_step(self) noexcept nogil:
        self.process_events()

    cdef void populate(self) noexcept nogil:
        cdef int cell
        cdef double count = 0
        self.clear()
        self.candidates.count = 0
        if self.has_timers or self.has_ties:
            for cell in range(BUCKETS):
                self.calendar[cell].count = 0
        for cell in range(self.people):
            self.movers[cell] = self.y[cell] if self.is_recorded[cell] else 0
            count += self.movers[cell]
        memcpy(self.middle, self.y, self.full_size * sizeof(double))
        self.evaluate(self.start, self.middle, self.scratch)
        self.is_populating = True
        self.create_first(count)
        self.is_populating = False
        self.before_report()
        self.measured_at = NAN  # moves may come before the first row

    cdef void create_first(self, double count) noexcept nogil:
        cdef int cell, i
        if self.make_room(count):
            for cell in range(self.people):
                self.use_stream(POPULATING, cell)
                self.y[cell] -= self.movers[cell]
                for i in range(<int>self.movers[cell]):
                    if self.create(cell, self.start, self.birth_in(cell, self.start, False), -1) < 0:
                        return

    cdef inline double birth_in(self, int cell, double t, bint is_newborn) noexcept nogil:
        if not self.has_ages:
            return t
        cdef double* edge = self.edges + self.band[cell]
        return t - (edge[0] + (0 if is_newborn else unit(&self.stream) * (edge[1] - edge[0]))) / self.years_per_unit

    cdef int create(self, int cell, double t, double birth, int c) noexcept nogil:
        """A new record, made by channel c or by none. -1 if the run has stopped."""
        cdef int p = self.new_record() if self.ok else -1, k, which, traits = self.first_clock - 1
        cdef double* attributes
        if p < 0:
            return -1
        if self.stored:
            attributes = self.attributes_of(p)
            attributes[0] = birth
            for k in range(1, self.width):
                attributes[k] = 0
            for k in range(traits):
                which = self.trait_order[traits + k]
                attributes[self.trait_order[k]] = self.value(which, p, cell, t, &self.stream)
                self.checked(which, fabs(attributes[self.trait_order[k]]), INFINITY, t)
            self.start_clocks(p, cell, t)
            self.restart_clocks(p, c, t)
        if self.has_timers:
            self.timer(p)[0] = Timer(INFINITY, INFINITY, INFINITY, -1)
        if not self.enlist(p, cell):
            return -1
        if self.has_ties:
            self.joined(p, t)
        if self.has_timers:
            self.start_duration(p, t)
            self.set_deadline(p)
        return p

    cdef void start_clocks(self, int p, int cell, double t) noexcept nogil:
        cdef int k, which, clocks = self.width - self.first_clock
        for k in range(clocks):
            which = self.clock_starts[self.compartment[cell] * clocks + k]
            self.attributes_of(p)[self.first_clock + k] = (
                self.start - LONG_AGO if which == NEVER else
                t if which == JUST_NOW else
                t - self.checked(which, self.value(which, p, cell, t, &self.stream), INFINITY, t)
            )

    cdef inline void restart_clocks(self, int p, int c, double t) noexcept nogil:
        cdef int k, clocks = self.width - self.first_clock
        for k in range(clocks):
            if c >= 0 and self.restarted[self.flow[c] * clocks + k]:
                self.attributes_of(p)[self.first_clock + k] = t

    cdef void start_duration(self, int p, double t) noexcept nogil:
        cdef int cell = self.record(p).cell, k, c
        cdef double due
        self.timer(p).due = INFINITY
        for k in range(self.durations.first[cell], self.durations.first[cell + 1]):
            c = self.durations.at[k]
            due = t + self.checked(self.personal[c], self.value(self.personal[c], p, cell, t, &self.stream), INFINITY, t)
            if due < self.timer(p).due:
                self.timer(p).due, self.timer(p).flow = due, self.flow[c]

    cdef inline double next_birthday(self, double birth, int cell) noexcept nogil:
        """When a person moves to the next band."""
        if not self.has_ages or self.is_oldest(cell):
            return INFINITY
        return birth + self.edges[self.band[cell] + 1] / self.years_per_unit

    cdef void set_deadline(self, int p) noexcept nogil:
        cdef Timer* timer = self.timer(p)
        cdef double deadline = lesser_of(timer.due, timer.leaves)
        if self.has_ages:
            deadline = lesser_of(deadline, self.next_birthday(self.attributes_of(p)[0], self.record(p).cell))
        if deadline != timer.deadline:
            timer.deadline = deadline
            self.schedule(Task(deadline, DEADLINE, p, 0, 0))

    cdef void schedule(self, Task task) noexcept nogil:
        """A task that no longer applies is left in the calendar, and ignored when its time comes."""
        cdef Task* item
        cdef int64_t bucket
        if task.time <= self.finish + self.epsilon:
            bucket = <int64_t>fmax((task.time - self.epsilon - self.start) / self.step, self.steps)
            item = <Task*>self.push(&self.calendar[bucket % BUCKETS], sizeof(Task))
            if item != NULL:
                item[0] = task

    cdef bint process_events(self) noexcept nogil:
        cdef Vector* bucket = &self.calendar[self.steps % BUCKETS]
        cdef Py_ssize_t i = 0, kept = 0
        cdef Task task
        self.use_stream(TIMING, self.visits)
        self.visits += 1
        while i < bucket.count and self.ok:
            if i + AHEAD < bucket.count and (<Task*>bucket.items)[i + AHEAD].kind == DEADLINE:
                self.fetch((<Task*>bucket.items)[i + AHEAD].person)
            task = (<Task*>bucket.items)[i]
            i += 1
            if task.time <= self.closes + self.epsilon and self.is_ready(&task):
                self.perform(task)
            else:
                (<Task*>bucket.items)[kept] = task
                kept += 1
            if i > MOST_EVENTS_EACH + 100 * self.records.count or self.cancelled[0]:
                self.fail(0, CANCELLED if self.cancelled[0] else TOO_MANY, 0, i, self.opened)
        bucket.count = kept
        return i > kept

    cdef int channel_of(self, int cell, int flow) noexcept nogil:
        cdef int k
        for k in range(self.by_source.first[cell], self.by_source.first[cell + 1]):
            if self.flow[self.by_source.at[k]] == flow:
                return self.by_source.at[k]
        return -1
