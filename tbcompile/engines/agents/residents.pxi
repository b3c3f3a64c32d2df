# How a synthetic population's residents get records when they need one.
#
# Each resident who is present is exactly one of these: the holder of a record; removed by a flow, though the
# population's history still counts them; or a count in the population's compartment. That count is never
# stepped. It is the history's census less the other two, so it cannot drift.

cdef extern from *:
    int lowest_bit "__builtin_ctzll"(uint64_t) nogil

cdef enum:  # in `occupant`, which otherwise holds a person + 1
    NOBODY = 0
    GONE = -1

cdef enum:
    REMOVED_RESIDENT = -2  # a task: someone whom a flow removed, but whom the population's history still counts


cdef class Residents(Hazards):
    cdef int* occupant
    cdef int slots, reserved  # the slot for the next record, or -1
    cdef int[2] entrants, next_entrant, event_flow, is_unwatched  # of births, and of immigrants
    cdef float* birth
    cdef float* enters
    cdef float* departs
    cdef signed char* label
    cdef int* entrant[2]
    cdef int* home_cell
    cdef int* home_of
    cdef int* home_slots
    cdef double* census
    cdef double* removed
    cdef double* elsewhere
    cdef int homes, bands  # homes are the cells of the population's compartment, by label and then by band
    cdef uint64_t* absent  # a bit for each slot
    cdef uint64_t* taken
    cdef uint64_t* chosen
    cdef Vector visitors  # records made in this step, which are given back unless something happens to them
    cdef Vector settlers
    cdef bint has_residents, claims_everyone, forgets, must_leave

    def __dealloc__(self):
        free(self.visitors.items)
        free(self.settlers.items)

    def house(self, people, census):
        self.bands = census.bands
        self.birth, self.enters = <float*>address(people.birth), <float*>address(people.enters)
        self.departs, self.label = <float*>address(people.leaves), <signed char*>address(people.level)
        for i, slots in enumerate((people.births, people.immigrants)):
            self.entrant[i], self.entrants[i], self.event_flow[i] = <int*>address(slots), len(slots), census.event_flows[i]
            self.is_unwatched[i] = census.is_unwatched[i]
        self.homes, self.claims_everyone = len(census.cells), census.claims_everyone
        self.home_cell, self.home_of = <int*>address(census.cells), <int*>address(census.home_of)
        self.home_slots, self.census = <int*>address(census.slots), <double*>address(census.counts)
        if not self.has_residents:
            self.removed, self.elsewhere = self.reals(self.homes), self.reals(self.homes)
            self.taken, self.chosen = <uint64_t*>self.reals(len(census.absent)), <uint64_t*>self.reals(len(census.absent))
        self.absent = <uint64_t*>address(census.absent)
        self.forgets = not self.claims_everyone and self.width == 1
        self.has_residents = True
        for i, offset in enumerate(census.initial_offsets):
            if offset >= 0:
                self.w[<int>offset] = self.census[<int>i]

    cdef inline double years(self, double t) noexcept nogil:
        return (t - self.start) * self.years_per_unit

    cdef inline double moment(self, double years) noexcept nogil:
        return self.start + years / self.years_per_unit

    cdef inline int home_at(self, int slot, double t) noexcept nogil:
        cdef int band = self.bands - 1
        while band and self.years(t) - self.birth[slot] < self.edges[band]:
            band -= 1
        return self.label[slot] * self.bands + band

    cdef inline bint is_present(self, int slot, double t) noexcept nogil:
        return self.enters[slot] <= self.years(t) < self.departs[slot]

    cdef int resident(self, int slot, double t) noexcept nogil:
        """The record of someone who is present at t, made if they lack one; -1 if a flow has removed them."""
        self.fetch_slot(slot)
        if self.occupant[slot] == NOBODY:
            return self.claim(slot, self.home_cell[self.home_at(slot, t)], t)
        return max(self.occupant[slot] - 1, -1)

    cdef int claim(self, int slot, int cell, double t) noexcept nogil:
        self.reserved = slot
        return self.create(cell, t, self.moment(self.birth[slot]), -1)

    cdef void set_deadline(self, int p) noexcept nogil:
        """A visitor has none until they leave the population's compartment, or wait for a step."""
        cdef int cell = self.record(p).cell
        cdef bint is_visitor = self.forgets and self.timer(p).deadline == INFINITY and self.ties_of(p).infection < 0
        if not is_visitor or cell != self.home_cell[self.home_of[cell]]:
            Hazards.set_deadline(self, p)
            return
        cdef int* item = <int*>self.push(&self.visitors, sizeof(int))
        if item != NULL:
            item[0] = p

    cdef void schedule(self, Task task) noexcept nogil:
        Hazards.schedule(self, task)
        if self.forgets and task.kind != DEADLINE and task.kind != REMOVED_RESIDENT and task.time > self.closes:
            Hazards.set_deadline(self, task.person)

    cdef void forget_visitors(self) noexcept nogil:
        cdef int i, p
        for i in range(self.visitors.count):
            p = (<int*>self.visitors.items)[i]
            if self.record(p).cell >= 0 and self.timer(p).deadline == INFINITY:
                self.occupant[self.ties_of(p).slot] = NOBODY
                self.delist(p)
                self.free_record(p)
        self.visitors.count = 0

    cdef void count_as_removed(self, int slot, int home) noexcept nogil:
        self.removed[home] += 1
        cdef double older = self.next_birthday(self.moment(self.birth[slot]), self.home_cell[home])
        self.schedule(Task(fmin(older, self.moment(self.departs[slot])), REMOVED_RESIDENT, slot, 0, home))

    cdef void perform(self, Task task) noexcept nogil:
        if task.kind != REMOVED_RESIDENT:
            Hazards.perform(self, task)
            return
        self.removed[task.via] -= 1
        if task.time < self.moment(self.departs[task.person]):
            self.count_as_removed(task.person, task.via + 1)

    cdef void settle_residents(self) noexcept nogil:
        """Gives the initial values to residents chosen at random. The rest need no records yet."""
        cdef int cell, home, slot, k
        cdef int* span
        self.next_entrant[0] = self.next_entrant[1] = self.visitors.count = 0
        memcpy(self.taken, self.absent, (self.slots // 64 + 1) * sizeof(uint64_t))
        for home in range(self.homes):
            self.removed[home], self.elsewhere[home], self.movers[self.home_cell[home]] = 0, 0, 0
            self.person[0] = self.moment(-130)
            for k in range(1, self.width):
                self.person[k] = self.start - LONG_AGO
            if self.stored and not self.claims_everyone:
                self.widen(self.home_cell[home], self.person)
        for cell in range(self.people):
            home, span = self.home_of[cell], self.home_slots + 2 * self.home_of[cell]
            self.y[cell] = 0
            self.elsewhere[home] += self.movers[cell]
            if self.elsewhere[home] > self.census[home]:
                self.fail(0, BAD_START, self.home_cell[home], self.census[home] - self.elsewhere[home], self.start)
                return
            if self.movers[cell] and self.ok:
                self.settle(cell, span[0], span[1])
        if self.claims_everyone:
            for slot in range(self.slots):
                if self.is_present(slot, self.start):
                    self.resident(slot, self.start)
        self.count_residents()

    cdef void settle(self, int cell, int first, int end) noexcept nogil:
        """Makes records in order of slot, and so of birth, which keeps those with a birthday due together in memory."""
        cdef int count = <int>self.movers[cell], i = 0, slot, word
        cdef uint64_t bit
        if not reserve(&self.settlers, count + AHEAD, sizeof(int)):
            self.fail(0, NO_MEMORY, 0, 0, self.start)
            return
        self.use_stream(POPULATING, cell)
        while i < count:
            slot = first + below(&self.stream, end - first)
            bit = (<uint64_t>1 << (slot & 63)) & ~self.taken[slot >> 6]
            self.taken[slot >> 6] |= bit
            self.chosen[slot >> 6] |= bit
            i += bit != 0
        cdef int* slots = <int*>self.settlers.items
        i = 0
        for word in range(first >> 6, (end >> 6) + 1):
            while self.chosen[word]:
                slots[i] = 64 * word + lowest_bit(self.chosen[word])
                self.chosen[word] &= self.chosen[word] - 1
                i += 1
        for i in range(count):
            self.fetch_slot(slots[min(i + AHEAD, count - 1)])
            self.claim(slots[i], cell, self.start)

    cdef inline void fetch_slot(self, int slot) noexcept nogil:
        prefetch(self.occupant + slot)
        prefetch(self.birth + slot)
        prefetch(self.departs + slot)

    cdef void admit(self) noexcept nogil:
        """The step's births and immigrants, if anything happens to them on arrival."""
        cdef int kind, slot, p, c, cell
        cdef double t
        for kind in range(2):
            self.use_stream(ENTERING, -1 - kind)
            while (self.claims_everyone or self.event_flow[kind] >= 0) and self.next_entrant[kind] < self.entrants[kind]:
                slot = self.entrant[kind][min(self.next_entrant[kind] + AHEAD, self.entrants[kind] - 1)]
                self.fetch_slot(slot)
                prefetch(self.enters + slot)
                prefetch(self.label + slot)
                slot = self.entrant[kind][self.next_entrant[kind]]
                t = fmax(self.moment(self.enters[slot]), self.opened)
                if t > self.closes or not self.ok:
                    break
                self.next_entrant[kind] += 1
                if self.forgets and self.is_unwatched[kind] and self.stays_home(slot, self.event_flow[kind], t):
                    continue
                p = self.resident(slot, t)
                c = self.channel_of(self.record(p).cell, self.event_flow[kind]) if p >= 0 else -1
                if c >= 0 and self.width > self.first_clock:
                    if self.take(p, c, t):  # their history starts where the flow puts them
                        self.start_clocks(p, self.record(p).cell, t)
                        self.restart_clocks(p, c, t)
                        cell = self.record(p).cell
                        self.delist(p)
                        if self.enlist(p, cell):
                            self.walk(p, t)
                elif p >= 0 and (c < 0 or self.take(p, c, t)):
                    self.walk(p, t)

    cdef bint stays_home(self, int slot, int flow, double t) noexcept nogil:
        """Settles an entrant's lot without a record, if the share that stays is the same for their whole cell."""
        cdef int cell = self.home_cell[self.home_at(slot, t)], c = self.channel_of(cell, flow), b, staying = -1
        if c < 0 or self.occupant[slot] != NOBODY:
            return False
        for b in range(self.first_branch[c], self.first_branch[c + 1]):
            if self.target[b] == cell:
                if staying >= 0 or self.personal_share[b] >= 0 or self.share[b] < 0:
                    return False
                staying = b
        if staying < 0:
            return False
        self.must_leave = unit(&self.stream) >= self.w[self.share[staying]]
        self.flowed[c] += not self.must_leave
        return not self.must_leave

    cdef int choose_branch(self, int p, int c, double t) noexcept nogil:
        """After `stays_home` has said no, the choice is among the other branches."""
        cdef int b = Hazards.choose_branch(self, p, c, t), first = self.first_branch[c], last = self.first_branch[c + 1] - 1
        cdef double staying, pick
        cdef bint chooses_again = self.must_leave and self.target[b] == self.source[c] and last > first
        self.must_leave = False
        if not chooses_again:
            return b
        staying = self.shares[b] - (self.shares[b - 1] if b > first else 0)
        pick = unit(&self.stream) * (self.shares[last] - staying)
        if pick >= self.shares[b] - staying:
            pick += staying
        while first < last and pick >= self.shares[first]:
            first += 1
        return first

    cdef void count_residents(self) noexcept nogil:
        """The population's compartment holds whomever its history counts and no other compartment does."""
        cdef int cell, home
        cdef double* census = self.census + <int64_t>((self.closes + self.epsilon - self.start) / self.step) * self.homes
        self.forget_visitors()
        memcpy(self.elsewhere, self.removed, self.homes * sizeof(double))
        for cell in range(self.people):
            self.elsewhere[self.home_of[cell]] += self.members[cell].count
        for home in range(self.homes):
            cell = self.home_cell[home]
            self.y[cell] = self.members[cell].count + fmax(census[home] - self.elsewhere[home], 0)
