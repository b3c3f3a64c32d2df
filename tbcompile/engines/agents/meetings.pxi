# Whom a person meets by each route: in a group, by a link, or among everyone.

cdef enum:  # the columns of a route
    VENUE, VENUE_NUMBER, PAIRWISE, WEIGHT, WEIGHT_EXPRESSION, ROUTE

cdef enum:
    MOST_TRIES = 100000
    CACHED_SPANS = 16384
    DRAWS_A_DEAL = 200  # so many misses in a row mean that most tickets are void

cdef struct Span:  # a slot's links, or its group's intervals
    int slot, first, count

cdef struct Ticket:
    int person
    float chance  # that it wins if drawn

cdef struct WeightedSampler:  # each person holds tickets in proportion to their weight
    Vector tickets, firsts  # `firsts` is by record: where that person's run of tickets starts
    double worth  # the most weight that a ticket stands for; 0 when they must be dealt afresh


cdef class Meetings(Slots):
    cdef Stream side  # for what happens on the side of a person's own events
    cdef Span* spans  # by cache line and route
    cdef WeightedSampler samplers[MOST_ROUTES]
    cdef int routes, place_count
    cdef int* route
    cdef double* most_weight
    cdef double* nearness[MOST_ROUTES]  # by route: the cumulative weight of each place, from each place
    cdef object tables_of_nearness

    def __init__(self, kernel, plan, setup):
        super().__init__(kernel, plan, setup)
        self.routes, self.route = len(setup.routes), self.ints(setup.routes)
        self.spans, self.most_weight = <Span*>self.reals(2 * CACHED_SPANS * self.routes), self.reals(self.routes)

    def __dealloc__(self):
        cdef int r
        for r in range(self.routes):
            free(self.samplers[r].tickets.items)
            free(self.samplers[r].firsts.items)

    def set_nearness(self, tables):
        self.tables_of_nearness = tables
        for route, table in tables.items():
            self.nearness[route], self.place_count = <double*>address(table), len(table)

    cdef void create_first(self, double count) noexcept nogil:
        cdef int r
        memset(self.spans, -1, CACHED_SPANS * self.routes * sizeof(Span))
        for r in range(self.routes):
            self.most_weight[r] = self.samplers[r].worth = 0
        Slots.create_first(self, count)

    cdef void joined(self, int p, double t) noexcept nogil:
        cdef int r
        cdef double weight
        Slots.joined(self, p, t)
        for r in range(self.routes):
            if self.route[r * ROUTE + WEIGHT] >= 0:
                weight = self.checked(self.route[r * ROUTE + WEIGHT_EXPRESSION], self.weight(r, p), INFINITY, t)
                self.most_weight[r] = greater_of(self.most_weight[r], weight)
                if weight >= self.samplers[r].worth * (2.5 * self.records.count - self.samplers[r].tickets.count):
                    self.samplers[r].worth = 0
                else:
                    self.deal(r, p)

    cdef void leaves(self, int p, int c, double t) noexcept nogil:
        cdef int r, k
        cdef Ticket* tickets
        for r in range(self.routes):
            if self.samplers[r].worth > 0:
                tickets, k = <Ticket*>self.samplers[r].tickets.items, (<int*>self.samplers[r].firsts.items)[p]
                while k < self.samplers[r].tickets.count and tickets[k].person == p:
                    tickets[k].chance = 0
                    k += 1
        Slots.leaves(self, p, c, t)

    cdef inline double weight(self, int r, int p) noexcept nogil:
        return self.attributes_of(p)[self.route[r * ROUTE + WEIGHT]]

    cdef inline Span* cached_spans(self, int p) noexcept nogil:
        """Where a person's spans are cached. The infectious need them at every step, in their cell's order."""
        return self.spans + (self.record(p).cell * <unsigned>10125 + self.record(p).position) % CACHED_SPANS * self.routes

    cdef inline Span span_of(self, int r, int slot, Span* cached, double t) noexcept nogil:
        cdef int* route = self.route + r * ROUTE
        cdef int* start
        cdef int at = slot
        if cached[r].slot != slot or self.has_residents:
            if route[VENUE] == NETWORK:
                start = self.links[route[VENUE_NUMBER]].start
            else:
                start, at = self.layers[route[VENUE_NUMBER]].group_start, self.group_at(route[VENUE_NUMBER], slot, t)
            cached[r] = Span(slot, start[at], start[at + 1] - start[at]) if at >= 0 else Span(slot, 0, 0)
        return cached[r]

    cdef inline double openings(self, int r, int slot, Span* cached, double t) noexcept nogil:
        """How many places `meet` chooses among. Some are empty, which thins the contacts to those present."""
        if self.route[r * ROUTE + VENUE] == EVERYONE:
            return self.slots if self.has_residents else self.records.count
        return self.most_sharing * <double>self.span_of(r, slot, cached, t).count

    cdef int meet(self, int r, int slot, Span* cached, double t, double middle) noexcept nogil:
        """Whom the person in a slot meets by a route, or -1."""
        cdef int* route = self.route + r * ROUTE
        cdef int number = route[VENUE_NUMBER], place = -1, met, tries
        cdef Span span = Span(slot, 0, 1)
        if self.nearness[r] != NULL:
            place = self.group_at(number, slot, t)
            span.count = place >= 0
        elif route[VENUE] != EVERYONE:
            span = self.span_of(r, slot, cached, middle if route[PAIRWISE] else t)
        elif route[WEIGHT] >= 0:
            return self.sampler(r)
        if route[VENUE] == NETWORK:
            return self.anyone_in(self.links[number].neighbour[span.first + below(&self.side, span.count)], t)
        for tries in range(0 if not span.count else 1 if route[PAIRWISE] else MOST_TRIES):
            if place >= 0:
                met = self.near(r, place)
                span.first = self.layers[number].group_start[met]
                span.count = self.layers[number].group_start[met + 1] - span.first
            elif route[WEIGHT] >= 0 and tries == min(span.count, MOST_TRIES - 1):
                return self.weigh_all(r, span, t)
            if route[VENUE] == GROUP:
                slot = self.member_slot(number, span.first + below(&self.side, span.count), t) if span.count else -1
                met = self.anyone_in(slot, t) if slot >= 0 else -1
            elif self.has_residents:
                slot = below(&self.side, self.slots)
                met = self.sitting(slot, 0, t) if self.is_present(slot, t) else -1
            else:
                met = below(&self.side, self.records.count)
                met = met if not self.unused.count or self.record(met).cell >= 0 else -1
            if met >= 0 and (route[WEIGHT] < 0 or unit(&self.side) * self.most_weight[r] < self.weight(r, met)):
                return met
        return -1

    cdef inline int anyone_in(self, int slot, double t) noexcept nogil:
        return self.sitting(slot, below(&self.side, self.most_sharing), t)

    cdef int weigh_all(self, int r, Span span, double t) noexcept nogil:
        """Chooses in one pass over a group, which is quicker where its weights are far below the greatest."""
        cdef int k, p, slot, chosen = -1
        cdef double total = 0
        for k in range(span.first, span.first + span.count):
            slot = self.member_slot(self.route[r * ROUTE + VENUE_NUMBER], k, t)
            p = self.sitting(slot, 0, t) if slot >= 0 else -1
            while p >= 0:
                total += self.weight(r, p)
                if unit(&self.side) * total < self.weight(r, p):
                    chosen = p
                p = self.ties_of(p).next_in_slot
        return chosen

    cdef int near(self, int r, int place) noexcept nogil:
        cdef double* weights = self.nearness[r] + <Py_ssize_t>place * self.place_count
        cdef double pick = unit(&self.side) * weights[self.place_count - 1]
        cdef int low = 0, high = self.place_count - 1, half
        while low < high:
            half = (low + high) // 2
            if pick < weights[half]:
                high = half
            else:
                low = half + 1
        return low

    cdef int sampler(self, int r) noexcept nogil:
        """Anyone, in proportion to their weight. Void tickets stay in until the next deal."""
        cdef WeightedSampler* sampler = &self.samplers[r]
        cdef Ticket ticket
        cdef int p, _
        while self.ok:
            for _ in range(DRAWS_A_DEAL):
                if sampler.worth == 0:
                    break
                ticket = (<Ticket*>sampler.tickets.items)[below(&self.side, sampler.tickets.count)]
                if unit(&self.side) < ticket.chance:
                    return ticket.person
            sampler.worth, sampler.tickets.count = 0, 0
            for p in range(self.records.count):
                sampler.worth += self.weight(r, p) / self.records.count if self.record(p).cell >= 0 else 0
            if not sampler.worth > 0:
                break
            for p in range(self.records.count):
                if self.record(p).cell >= 0:
                    self.deal(r, p)
        return -1

    cdef void deal(self, int r, int p) noexcept nogil:
        cdef double owed = self.weight(r, p) / self.samplers[r].worth
        cdef Ticket* ticket
        if not reserve(&self.samplers[r].firsts, self.records.capacity, sizeof(int)):
            self.fail(0, NO_MEMORY, 0, 0, self.opened)
            return
        (<int*>self.samplers[r].firsts.items)[p] = self.samplers[r].tickets.count
        while owed > 0 and self.ok:
            ticket = <Ticket*>self.push(&self.samplers[r].tickets, sizeof(Ticket))
            if ticket != NULL:
                ticket[0] = Ticket(p, <float>owed)
            owed -= 1
