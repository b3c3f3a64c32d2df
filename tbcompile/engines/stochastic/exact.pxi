# The exact method: rejection sampling from bounds on the rates, after Thanh, Priami and Zunino's RSSA.
#
# Each channel holds enough tickets, all of one worth, to cover the most that its propensity can be while the
# watched sums stay in range. Tickets are drawn as a Poisson process, and each is kept with the chance that the
# true propensity gives it. The bounds nearly always decide that, so an event seldom computes any rate, and its
# cost does not grow with the model. Any valid bounds give the same law; how they are chosen changes only the
# speed. Where they cannot be had or would not pay, the direct method takes the events.
#
# Nothing is kept from one step to the next, so a run can be taken up at any step with the same bits.

cdef enum:
    BUSY = 24  # events, which pay for new bounds
    DIRECT_SPELL = 128  # events, before bounds are tried again
    LEAST_TICKETS = 128
    DRAWS_A_TICKET = 64  # then tickets are dealt afresh, as cells may have shrunk
    MANY_DOUBTS = 12  # evaluations of the rates, which cost as much as new bounds

cdef double LOOSEST = 8  # the total of the bounds, over that of the propensities
cdef double FIRST_SPREAD = 0.5

cdef struct Channel:
    double low, high  # bounds on its rate
    double worth  # of all its tickets
    int source, target  # `people` stands for outside, and -1 for a choice of targets

cdef struct Cell:
    double* count
    double most  # that its channels' tickets cover


cdef class Exact(Direct):
    cdef Bounds bounds
    cdef Channel* table
    cdef Cell* cells
    cdef int* tickets
    cdef int dealt, usual, room  # numbers of tickets
    cdef double worth, spread
    cdef double outside  # the count of an entry's source, which is 1
    cdef int64_t events, doubts  # since the bounds were made

    def __init__(self, kernel, plan, setup):
        cdef int c, j, branches
        super().__init__(kernel, plan, setup)
        self.bounds = None if setup.tape is None else Bounds(self, setup.tape, kernel.WORK_SIZE)
        self.table, self.cells = <Channel*>self.reals(4 * self.channels), <Cell*>self.reals(2 * (self.people + 1))
        for c in range(self.channels):
            branches = self.first_branch[c + 1] - self.first_branch[c]
            self.table[c].source = self.source[c] if self.source[c] >= 0 else self.people
            self.table[c].target = -1 if branches > 1 else self.target[self.first_branch[c]] if branches else self.people
        for j in range(self.people):
            self.cells[j].count = self.y + j
        self.cells[self.people] = Cell(&self.outside, INFINITY)
        self.usual = max(self.channels, LEAST_TICKETS)
        self.room = 4 * self.usual
        self.tickets = <int*>self.reals(self.room // 2)

    cdef void reach(self, double t, bint is_new_segment) noexcept nogil:
        if is_new_segment and self.bounds is not None:
            self.bounds.is_stale = True

    cdef void leap(self, double t, double end) noexcept nogil:
        self.use_stream(EXACTLY, 0)
        self.accrued_to = t
        cdef double total = self.total_propensity(t)
        cdef bint is_busy = total * (end - t) >= BUSY
        cdef int64_t credit = 2 * BUSY  # events in hand, by which bounds have paid
        self.spread = FIRST_SPREAD
        if is_busy:
            self.open_totals()
        while self.ok and not self.cancelled[0]:
            if credit >= 0 and BUSY <= total * (end - t) < MOST_EVENTS and self.deal(t, total):
                t = self.draw_tickets(t)
                if t < end and self.is_to_stop(t):
                    self.closes = t
                credit = min(credit + self.events - BUSY, 4 * BUSY)
                self.spread *= 1.5 if self.doubts < MANY_DOUBTS else 0.7
            else:
                t, credit = self.event_by_event(t, total, DIRECT_SPELL), 0
            if t >= self.closes:
                break
            total = self.total_propensity(t)
        self.accrue_to(self.closes)
        if is_busy:
            self.close_totals()

    cdef bint deal(self, double t, double total) noexcept nogil:
        """Bounds the rates for the rest of the step, and deals the tickets. False if that is of no use."""
        cdef int c, j
        cdef double most = 0
        cdef Range rate
        if self.bounds is None:
            return False
        self.bounds.enclose(self.y, t, self.closes, self.spread)
        self.outside = 1
        for c in range(self.channels):
            rate = self.bounds.slots[self.bounds.rates[c]] if self.kind[c] <= AGEING else exactly(0)
            self.table[c].low, self.table[c].high, self.table[c].worth = rate.low, rate.high, 0
            most += fabs(rate.high) * self.cells[self.table[c].source].count[0] + 0 * rate.low
        if not (most <= LOOSEST * total and self.bounds.is_safe(self.stops)):
            self.spread *= 0.5
            return False
        self.dealt, self.worth = 0, most / self.usual
        for j in range(self.people):
            self.cover(j)
        for j in range(self.entries.count):
            self.top_up(self.entries.at[j], 1)
        return True

    cdef inline bint cover(self, int j) noexcept nogil:
        """Gives a cell's channels tickets for its people, and a few more. False if there is no room for them."""
        cdef int k
        self.cells[j].most = self.y[j] + <int64_t>(0.5 * sqrt(self.y[j]))
        for k in range(self.leaving.first[j], self.leaving.first[j + 1]):
            if not self.top_up(self.leaving.at[k], self.cells[j].most):
                return False
        return True

    cdef inline bint top_up(self, int c, double people) noexcept nogil:
        cdef double needed = self.table[c].high * people, held = self.table[c].worth, worth = self.worth
        cdef int dealt = self.dealt, room = self.room
        while held < needed and dealt < room:
            self.tickets[dealt] = c
            dealt, held = dealt + 1, held + worth
        self.dealt, self.table[c].worth = dealt, held
        return held >= needed

    cdef double draw_tickets(self, double t) noexcept nogil:
        """Goes on until the step ends or the bounds cease to hold. Gives that time."""
        cdef double time = t - self.opened, end = self.closes - self.opened, gap = 1 / (self.dealt * self.worth)
        cdef double pick, people
        cdef int c, target, width = self.bounds.width
        cdef int64_t draws = <int64_t>DRAWS_A_TICKET * self.usual
        cdef Feed* feeds = self.bounds.feeds
        cdef Channel* channel
        cdef Cell* cells = self.cells
        self.events = self.doubts = 0
        while draws:
            draws -= 1
            time += waiting(&self.stream) * gap
            if time >= end:
                return self.closes
            c = self.tickets[below_and_rest(&self.stream, self.dealt, &pick)]
            channel = self.table + c
            pick, people, target = pick * channel.worth, cells[channel.source].count[0], channel.target
            if pick >= channel.low * people:
                if pick >= channel.high * people:
                    continue
                self.doubts += 1
                self.evaluate(self.opened + time, self.y, self.scratch)
                if pick >= self.w[self.rate[c]] * people:
                    continue
            self.events += 1
            if target < 0 or self.accrued.count:
                target = self.happen(c, self.opened + time)
                target = target if target >= 0 else self.people
            else:
                note(self.by_channel + c, time)
                cells[channel.source].count[0] = people - 1
                cells[target].count[0] += 1
                self.outside = 1
            if not carry(feeds + channel.source * width, feeds + target * width, width):
                break
            if cells[target].count[0] > cells[target].most:
                if not self.cover(target):
                    break
                gap = 1 / (self.dealt * self.worth)
        return self.opened + time
