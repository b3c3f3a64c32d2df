# Where people sit in the social world, and how a synthetic population's residents get records when they need one.

cdef extern from *:
    int lowest_bit "__builtin_ctzll"(uint64_t) nogil

cdef struct Layer:  # see engines/world/data.py
    int* group_start
    int* spell_seat
    float* spell_from
    float* spell_to
    int* seat_start
    int* seat_group
    int* seat_spell

cdef struct Links:
    int* start
    int* neighbour

cdef enum:  # in `occupant`, which otherwise holds a person + 1
    NOBODY = 0
    GONE = -1

cdef enum:
    GHOST = -2  # a task: someone whom a flow removed, but whom the population's history still counts


cdef class Seats(Hazards):
    cdef object world
    cdef Layer layers[32]
    cdef Links links[32]
    cdef Vector vacant, occupants
    cdef int* occupant
    cdef int seats, serials, depth, reserved, most_sharing, homes
    cdef int[2] entrants, next_entrant, event_flow  # of births, and of immigrants
    cdef bint has_residents, claims_everyone
    cdef int* replacement
    cdef int* swaps
    # Of a synthetic population. Its compartment's cells are `homes`, numbered by label and then by band.
    cdef float* birth
    cdef float* enters
    cdef float* departs
    cdef signed char* label
    cdef int* entrant[2]
    cdef int* home_cell
    cdef int* home_of
    cdef int* home_seats
    cdef double* census
    cdef double* ghosts
    cdef double* elsewhere
    cdef int bands
    cdef uint64_t* absent  # a bit for each seat
    cdef uint64_t* taken
    cdef uint64_t* chosen
    cdef Vector visitors  # records made in this step, which are given back unless something happens to them
    cdef bint forgets

    def __init__(self, kernel, plan, setup):
        super().__init__(kernel, plan, setup)
        self.has_ties = True
        self.replacement, self.swaps = self.ints(setup.replacement), self.ints(setup.swaps)
        self.bands = max(len(setup.edges) - 2, 1)

    def __dealloc__(self):
        free(self.vacant.items)
        free(self.occupants.items)
        free(self.visitors.items)

    def inhabit(self, world, census):
        """Takes the world of the next run; `census` only if it has residents."""
        self.world, self.seats = (world, census), world.seats
        for i, layer in enumerate(world.layers.values()):
            self.layers[i] = Layer(
                <int*>address(layer.group_start), <int*>address(layer.spell_seat),
                <float*>address(layer.spell_from), <float*>address(layer.spell_to),
                <int*>address(layer.seat_start), <int*>address(layer.seat_group), <int*>address(layer.seat_spell),
            )
        for i, links in enumerate(world.links.values()):
            self.links[i] = Links(<int*>address(links.start), <int*>address(links.neighbour))
        if not reserve(&self.occupants, self.seats + 1, sizeof(int)):
            raise MemoryError
        self.occupant = <int*>self.occupants.items
        if census is None:
            return
        people = world.residents
        self.birth, self.enters = <float*>address(people.birth), <float*>address(people.enters)
        self.departs, self.label = <float*>address(people.leaves), <signed char*>address(people.level)
        for i, seats in enumerate((people.births, people.immigrants)):
            self.entrant[i], self.entrants[i], self.event_flow[i] = <int*>address(seats), len(seats), census.event_flows[i]
        self.homes, self.claims_everyone = len(census.cells), census.claims_everyone
        self.home_cell, self.home_of = <int*>address(census.cells), <int*>address(census.home_of)
        self.home_seats, self.census = <int*>address(census.seats), <double*>address(census.counts)
        if not self.has_residents:
            self.ghosts, self.elsewhere = self.reals(self.homes), self.reals(self.homes)
            self.taken, self.chosen = <uint64_t*>self.reals(len(census.absent)), <uint64_t*>self.reals(len(census.absent))
        self.absent = <uint64_t*>address(census.absent)
        self.forgets = not self.claims_everyone and self.width == 1
        self.has_residents = True
        for i, place in enumerate(census.initial_places):
            if place >= 0:
                self.w[<int>place] = self.census[<int>i]

    cdef inline double years(self, double t) noexcept nogil:
        return (t - self.start) * self.years_per_unit

    cdef inline double moment(self, double years) noexcept nogil:
        return self.start + years / self.years_per_unit

    cdef inline bint is_alive(self, int p, int serial) noexcept nogil:
        return self.record(p).cell >= 0 and self.ties_of(p).serial == serial

    cdef void create_first(self, double count) noexcept nogil:
        cdef int seat
        cdef int* place
        self.serials, self.reserved, self.most_sharing, self.vacant.count = 0, -1, 1, 0
        memset(self.occupant, 0, self.seats * sizeof(int))
        if self.has_residents:
            self.settle_residents()
            return
        for seat in range(self.seats):
            place = <int*>self.push(&self.vacant, sizeof(int))
            if place != NULL:
                place[0] = seat
        Hazards.create_first(self, count)

    cdef void joined(self, int p, double t) noexcept nogil:
        """Takes the seat kept for them, or a vacant one, or else shares the groups and links of a random person."""
        cdef int seat = self.reserved, i
        cdef int* vacant = <int*>self.vacant.items
        cdef int serial = seat if self.has_residents else self.serials
        self.ties_of(p)[0] = Ties(t, t, serial, -1, -1, -1, serial, -1, -1, -1)
        self.serials += 1
        self.reserved = -1
        if seat < 0 and self.vacant.count:
            # Groups and links are random already, so the first people can sit in order.
            i = self.vacant.count - 1 if self.is_populating else below(&self.stream, self.vacant.count)
            self.vacant.count -= 1
            seat, vacant[i] = vacant[i], vacant[self.vacant.count]
        while seat < 0 and self.seats:
            seat = self.ties_of(self.anyone(&self.stream)).seat
        if seat >= 0:
            self.sit(p, seat)
        if self.has_residents:
            self.timer(p).leaves = self.moment(self.departs[seat])

    cdef inline int anyone(self, Stream* stream) noexcept nogil:
        """A living person at random. There must be one."""
        cdef int p = below(stream, self.records.count)
        while self.record(p).cell < 0:
            p = below(stream, self.records.count)
        return p

    cdef void sit(self, int p, int seat) noexcept nogil:
        cdef int sharing = 0
        self.ties_of(p).seat, self.ties_of(p).next_in_seat = seat, self.occupant[seat] - 1
        self.occupant[seat] = p + 1
        while p >= 0:
            p, sharing = self.ties_of(p).next_in_seat, sharing + 1
        self.most_sharing = max(self.most_sharing, sharing)

    cdef int rise(self, int p) noexcept nogil:
        cdef int seat = self.ties_of(p).seat, other
        if seat >= 0:
            other = self.occupant[seat] - 1
            if other == p:
                self.occupant[seat] = self.ties_of(p).next_in_seat + 1
            else:
                while self.ties_of(other).next_in_seat != p:
                    other = self.ties_of(other).next_in_seat
                self.ties_of(other).next_in_seat = self.ties_of(p).next_in_seat
        return seat

    cdef void leaves(self, int p, int c, double t) noexcept nogil:
        cdef int seat = self.rise(p), home = self.home_of[self.record(p).cell] if self.has_residents else 0, other, b
        cdef int entry = self.replacement[c] if c >= 0 else -1
        cdef int* place
        self.free_record(p)
        if self.has_residents:
            self.occupant[seat] = GONE
            if c >= 0:
                self.haunt(seat, home)
        elif entry >= 0:
            other = below(&self.stream, self.records.count)
            while self.swaps[c] and other != p and self.record(other).cell < 0:
                other = below(&self.stream, self.records.count)
            self.reserved = seat
            if self.swaps[c] and seat >= 0 and other != p:
                self.reserved = self.rise(other)
                self.sit(other, seat)
            b = self.choose_branch(-1, entry, t)
            self.flowed[entry] += 1
            self.entered[b] += 1
            self.depth += 1
            if self.depth > 200:
                self.fail(0, TOO_MANY, 0, INFINITY, t)
            self.arrive(entry, b, t)
            self.depth -= 1
        elif seat >= 0 and self.occupant[seat] == NOBODY:
            place = <int*>self.push(&self.vacant, sizeof(int))
            if place != NULL:
                place[0] = seat

    cdef int sitting(self, int seat, int order, double t) noexcept nogil:
        """One of those in a seat, or -1. A resident must be present at t, and is given a record if they lack one."""
        cdef int p = self.occupant[seat] - 1
        if self.has_residents:
            self.fetch_seat(seat)
            return self.claim(seat, self.home_cell[self.home_at(seat, t)], t) if p == NOBODY - 1 else max(p, -1)
        while order and p >= 0:
            p, order = self.ties_of(p).next_in_seat, order - 1
        return p

    cdef int group_at(self, int layer, int seat, double t) noexcept nogil:
        cdef Layer* of = &self.layers[layer]
        cdef int k
        if not self.has_residents:
            return of.seat_group[seat]
        prefetch(of.seat_group + of.seat_start[seat])
        for k in range(of.seat_start[seat], of.seat_start[seat + 1]):
            if self.holds_at(of, of.seat_spell[k], t):
                return of.seat_group[k]
        return -1

    cdef inline int member_seat(self, int layer, int spell, double t) noexcept nogil:
        """The seat of a spell, or -1 if it does not hold at t."""
        cdef int seat = self.layers[layer].spell_seat[spell]
        return seat if not self.has_residents or self.holds_at(&self.layers[layer], spell, t) else -1

    cdef inline bint holds_at(self, Layer* layer, int spell, double t) noexcept nogil:
        return (layer.spell_from[spell] <= self.years(t)) & (self.years(t) < layer.spell_to[spell])

    cdef inline int home_at(self, int seat, double t) noexcept nogil:
        cdef int band = self.bands - 1
        while band and self.years(t) - self.birth[seat] < self.edges[band]:
            band -= 1
        return self.label[seat] * self.bands + band

    cdef inline bint is_present(self, int seat, double t) noexcept nogil:
        return self.enters[seat] <= self.years(t) < self.departs[seat]

    cdef int claim(self, int seat, int cell, double t) noexcept nogil:
        self.reserved = seat
        return self.create(cell, t, self.moment(self.birth[seat]), -1)

    cdef void set_deadline(self, int p) noexcept nogil:
        """A visitor has none until they leave the population's compartment, or wait for a step."""
        cdef int cell = self.record(p).cell
        cdef bint is_visitor = self.forgets and self.timer(p).deadline == INFINITY and self.ties_of(p).infection < 0
        if not is_visitor or cell != self.home_cell[self.home_of[cell]]:
            Hazards.set_deadline(self, p)
            return
        cdef int* place = <int*>self.push(&self.visitors, sizeof(int))
        if place != NULL:
            place[0] = p

    cdef void schedule(self, Task task) noexcept nogil:
        Hazards.schedule(self, task)
        if self.forgets and task.kind != DEADLINE and task.kind != GHOST and task.time > self.closes:
            Hazards.set_deadline(self, task.person)

    cdef void forget_visitors(self) noexcept nogil:
        cdef int i, p
        for i in range(self.visitors.count):
            p = (<int*>self.visitors.items)[i]
            if self.record(p).cell >= 0 and self.timer(p).deadline == INFINITY:
                self.occupant[self.ties_of(p).seat] = NOBODY
                self.delist(p)
                self.free_record(p)
        self.visitors.count = 0

    cdef void haunt(self, int seat, int home) noexcept nogil:
        self.ghosts[home] += 1
        cdef double older = self.next_birthday(self.moment(self.birth[seat]), self.home_cell[home])
        self.schedule(Task(fmin(older, self.moment(self.departs[seat])), GHOST, seat, 0, home))

    cdef void perform(self, Task task) noexcept nogil:
        if task.kind != GHOST:
            Hazards.perform(self, task)
            return
        self.ghosts[task.via] -= 1
        if task.time < self.moment(self.departs[task.person]):
            self.haunt(task.person, task.via + 1)

    cdef void settle_residents(self) noexcept nogil:
        """Gives the initial values to residents chosen at random. The rest need no records yet."""
        cdef int cell, home, seat, k
        cdef int* span
        self.next_entrant[0] = self.next_entrant[1] = self.visitors.count = 0
        memcpy(self.taken, self.absent, (self.seats // 64 + 1) * sizeof(uint64_t))
        for home in range(self.homes):
            self.ghosts[home], self.elsewhere[home], self.movers[self.home_cell[home]] = 0, 0, 0
            self.person[0] = self.moment(-130)
            for k in range(1, self.width):
                self.person[k] = self.start - LONG_AGO
            if self.stored and not self.claims_everyone:
                self.widen(self.home_cell[home], self.person)
        for cell in range(self.people):
            home, span = self.home_of[cell], self.home_seats + 2 * self.home_of[cell]
            self.y[cell] = 0
            self.elsewhere[home] += self.movers[cell]
            if self.elsewhere[home] > self.census[home]:
                self.fail(0, BAD_START, self.home_cell[home], self.census[home] - self.elsewhere[home], self.start)
                return
            if self.movers[cell] and self.ok:
                self.settle(cell, span[0], span[1])
        for seat in range(self.seats if self.claims_everyone else 0):
            if self.is_present(seat, self.start):
                self.sitting(seat, 0, self.start)
        self.count_residents()

    cdef void settle(self, int cell, int first, int end) noexcept nogil:
        """Makes records in order of seat, and so of birth, which keeps those with a birthday due together in memory."""
        cdef int count = <int>self.movers[cell], i = 0, seat, word
        cdef uint64_t bit
        if not reserve(&self.vacant, count + AHEAD, sizeof(int)):
            self.fail(0, NO_MEMORY, 0, 0, self.start)
            return
        self.use_stream(POPULATING, cell)
        while i < count:
            seat = first + below(&self.stream, end - first)
            bit = (<uint64_t>1 << (seat & 63)) & ~self.taken[seat >> 6]
            self.taken[seat >> 6] |= bit
            self.chosen[seat >> 6] |= bit
            i += bit != 0
        cdef int* seats = <int*>self.vacant.items
        i = 0
        for word in range(first >> 6, (end >> 6) + 1):
            while self.chosen[word]:
                seats[i] = 64 * word + lowest_bit(self.chosen[word])
                self.chosen[word] &= self.chosen[word] - 1
                i += 1
        for i in range(count):
            self.fetch_seat(seats[min(i + AHEAD, count - 1)])
            self.claim(seats[i], cell, self.start)

    cdef inline void fetch_seat(self, int seat) noexcept nogil:
        prefetch(self.occupant + seat)
        prefetch(self.birth + seat)
        prefetch(self.departs + seat)

    cdef void admit(self) noexcept nogil:
        """The step's births and immigrants, if anything happens to them on arrival."""
        cdef int kind, seat, p, c
        cdef double t
        for kind in range(2):
            self.use_stream(ENTERING, -1 - kind)
            while (self.claims_everyone or self.event_flow[kind] >= 0) and self.next_entrant[kind] < self.entrants[kind]:
                seat = self.entrant[kind][min(self.next_entrant[kind] + AHEAD, self.entrants[kind] - 1)]
                self.fetch_seat(seat)
                prefetch(self.enters + seat)
                prefetch(self.label + seat)
                seat = self.entrant[kind][self.next_entrant[kind]]
                t = fmax(self.moment(self.enters[seat]), self.opened)
                if t > self.closes or not self.ok:
                    break
                self.next_entrant[kind] += 1
                p = self.sitting(seat, 0, t)
                c = self.channel_of(self.record(p).cell, self.event_flow[kind]) if p >= 0 else -1
                if c >= 0 and self.width > self.first_clock:
                    if self.take(p, c, t):  # their history starts where the flow puts them
                        self.start_clocks(p, self.record(p).cell, t)
                        self.restart_clocks(p, c, t)
                        self.widen(self.record(p).cell, self.facts_of(p))
                        self.walk(p, t)
                elif p >= 0 and (c < 0 or self.take(p, c, t)):
                    self.walk(p, t)

    cdef void count_residents(self) noexcept nogil:
        """The population's compartment holds whomever its history counts and no other compartment does."""
        cdef int cell, home
        cdef double* census = self.census + <int64_t>((self.closes + self.nudge - self.start) / self.step) * self.homes
        self.forget_visitors()
        memcpy(self.elsewhere, self.ghosts, self.homes * sizeof(double))
        for cell in range(self.people):
            self.elsewhere[self.home_of[cell]] += self.members[cell].count
        for home in range(self.homes):
            cell = self.home_cell[home]
            self.y[cell] = self.members[cell].count + fmax(census[home] - self.elsewhere[home], 0)
