# Transmission driven from each infectious person, and the log of who infected whom.

cdef enum:  # the columns of a route
    VENUE, VENUE_NUMBER, PAIRWISE, WEIGHT, WEIGHT_EXPRESSION, ROUTE

cdef enum:  # venues
    EVERYONE, GROUP, NETWORK, INFECTEES, SELF

cdef enum:
    MOST_ROUTES = 32
    MOST_TRIES = 100000
    SPANS = 32768

cdef struct Span:
    int seat, route, first, count

cdef struct Contact:
    double time, pick
    int route, source, source_serial, infection, strain, person, serial

cdef struct Event:  # the same as EVENT in engines/random/lineage.py
    double time
    int flow, source, target, person, strain, infection, infector, route, parent, record, sibling, unused


cdef class Contacts(Seats):
    cdef Stream side  # for what happens on the side of a person's own events
    cdef Vector pending, log
    cdef Contact* cause
    cdef Span* spans
    cdef int routes, place_count
    cdef bint keeps_lineage, spreads_all
    cdef Places spreading
    cdef Lists exposed  # by cell and route: pairs of a channel and its expression
    cdef int* route
    cdef int* infectiousness
    cdef int* is_logged
    cdef int* is_infection  # by flow
    cdef double* cell_ceiling
    cdef double* route_ceiling
    cdef double* most_weight
    cdef double* nearness[MOST_ROUTES]  # by route: the cumulative weight of each place, from each place
    cdef object tables_of_nearness

    def __init__(self, kernel, plan, setup):
        super().__init__(kernel, plan, setup)
        self.routes, self.route, self.exposed = len(setup.routes), self.ints(setup.routes), self.lists(setup.exposed)
        self.infectiousness, self.is_logged = self.ints(setup.infectiousness), self.ints(setup.is_logged)
        self.spreading = self.places(numpy.flatnonzero((setup.infectiousness >= 0).any(axis=1)))
        self.keeps_lineage, self.is_infection = setup.keeps_lineage, self.ints(setup.is_infection)
        self.cell_ceiling, self.spans = self.reals(self.people * self.routes), <Span*>self.reals(2 * SPANS)
        self.route_ceiling, self.most_weight = self.reals(self.routes), self.reals(self.routes)

    def __dealloc__(self):
        free(self.pending.items)
        free(self.log.items)

    def set_nearness(self, tables):
        self.tables_of_nearness = tables
        for route, table in tables.items():
            self.nearness[route], self.place_count = <double*>address(table), len(table)

    def events(self):
        return (<char*>self.log.items)[:self.log.count * sizeof(Event)] if self.log.count else b""

    cdef void create_first(self, double count) noexcept nogil:
        self.pending.count = self.log.count = 0
        self.cause = NULL
        memset(self.spans, -1, SPANS * sizeof(Span))
        memset(self.most_weight, 0, self.routes * sizeof(double))
        memset(self.cell_ceiling, 0, self.people * self.routes * sizeof(double))
        Seats.create_first(self, count)

    cdef void joined(self, int p, double t) noexcept nogil:
        cdef int r
        cdef int* route
        cdef double weight
        Seats.joined(self, p, t)
        for r in range(self.routes):
            route = self.route + r * ROUTE
            if route[WEIGHT] >= 0:
                weight = self.checked(route[WEIGHT_EXPRESSION], self.facts_of(p)[route[WEIGHT]], INFINITY, t)
                self.most_weight[r] = greater_of(self.most_weight[r], weight)

    cdef void bound_cell(self, int cell, bint afresh) noexcept nogil:
        cdef int r, k, first, end, which
        cdef bint is_stale
        cdef double* ceiling = self.cell_ceiling + cell * self.routes
        Seats.bound_cell(self, cell, afresh)
        for r in range(self.routes):
            first, end, is_stale = self.exposed.first[cell * self.routes + r], self.exposed.first[cell * self.routes + r + 1], afresh
            for k in range(first, end):
                is_stale |= self.varies[self.exposed.at[2 * k + 1]]
            if is_stale:
                ceiling[r] = 0
                for k in range(first, end):
                    which = self.exposed.at[2 * k + 1]
                    ceiling[r] += self.ceiling(which, cell, self.repeated[which])
            self.route_ceiling[r] = fmax(self.route_ceiling[r], ceiling[r])

    cdef void change(self, double h) noexcept nogil:
        memset(self.route_ceiling, 0, self.routes * sizeof(double))
        Seats.change(self, h)

    cdef void taking(self, int p, int c, int target, double t) noexcept nogil:
        """Called as a person is about to change cell; c is -1 for a birthday or a population's own death."""
        cdef Event* event
        cdef Ties* ties
        cdef Contact* cause = self.cause
        self.cause = NULL
        if c < 0 or self.source[c] >= 0:
            self.spread(p, t)
        ties = self.ties_of(p)
        ties.last_event = greater_of(ties.last_event, t)
        if c >= 0 and cause == NULL and self.is_infection[self.flow[c]]:  # from outside, so of a new strain
            ties.infection, ties.strain = -1, self.serials + self.seats * self.has_residents
            self.serials += 1
        if c < 0 or not (self.is_logged[self.flow[c]] or (cause != NULL and self.keeps_lineage)):
            return
        event = <Event*>self.push(&self.log, sizeof(Event))
        if event == NULL:
            return
        event[0] = Event(t, self.flow[c], self.source[c], target, ties.serial, 0, 0, -1, -1, -1, p, -1, 0)
        if cause != NULL:
            ties.infection, ties.strain = self.log.count - 1, cause.strain
            event.infector, event.route, event.parent = cause.source_serial, cause.route, cause.infection
            if self.is_alive(cause.source, cause.source_serial):
                event.sibling = self.ties_of(cause.source).last_infectee
                self.ties_of(cause.source).last_infectee = ties.infection
        event.infection, event.strain = ties.infection, ties.strain

    cdef void spread(self, int p, double until) noexcept nogil:
        """Draws a person's contacts since this was last done. They take effect once everyone's own events have."""
        cdef Ties ties = self.ties_of(p)[0]
        cdef double t = ties.spread_until, middle = (t + until) / 2, total = 0, rate, pick
        cdef double[MOST_ROUTES] totals, ceilings
        cdef int cell = self.record(p).cell, r, which, met
        cdef int* route
        cdef Contact* contact
        if until <= t:
            return
        self.ties_of(p).spread_until = until
        for r in range(self.routes):
            which, route = self.infectiousness[cell * self.routes + r], self.route + r * ROUTE
            ceilings[r] = self.route_ceiling[r]
            if which >= 0 and ceilings[r] > 0:
                rate = ceilings[r] * self.checked(which, self.value(which, p, cell, middle, NULL), INFINITY, middle)
                total += rate * self.openings(r, ties.seat, middle) if rate > 0 and route[PAIRWISE] else rate
            totals[r] = total
        if not total > 0:
            return
        if total * (until - t) > MOST_EVENTS_EACH or self.pending.count > self.most_records:
            self.fail(0, TOO_MANY, 0, total * (until - t) + self.pending.count, t)
            return
        reseed(&self.side, keyed(timed(self.key + MEETING, t), ties.serial))
        t += waiting(&self.side) / total
        while t < until and self.ok:
            pick, r = unit(&self.side) * total, 0
            while totals[r] <= pick and totals[r] < total:
                r += 1
            met = self.meet(r, ties.seat, t, middle)
            contact = <Contact*>self.push(&self.pending, sizeof(Contact)) if met >= 0 and met != p else NULL
            if contact != NULL:
                contact[0] = Contact(
                    t, unit(&self.side) * ceilings[r], r, p, ties.serial, ties.infection, ties.strain,
                    met, -1 if self.spreads_all else self.ties_of(met).serial,
                )
            t += waiting(&self.side) / total

    cdef inline Span span_of(self, int r, int seat, double t) noexcept nogil:
        """A seat's links, or its group's spells. The infectious ask at every step, so a small cache keeps them."""
        cdef int* route = self.route + r * ROUTE
        cdef Span* span = self.spans + (<unsigned>seat * self.routes + r) % SPANS
        cdef int* start
        cdef int at = seat
        if span.seat != seat or span.route != r or self.has_residents:
            if route[VENUE] == NETWORK:
                start = self.links[route[VENUE_NUMBER]].start
            else:
                start, at = self.layers[route[VENUE_NUMBER]].group_start, self.group_at(route[VENUE_NUMBER], seat, t)
            span[0] = Span(seat, r, start[at], start[at + 1] - start[at]) if at >= 0 else Span(seat, r, 0, 0)
        return span[0]

    cdef inline double openings(self, int r, int seat, double t) noexcept nogil:
        """How many places `meet` chooses among. Some are empty, which thins the contacts to those present."""
        if self.route[r * ROUTE + VENUE] == EVERYONE:
            return self.seats if self.has_residents else self.records.count
        return self.most_sharing * <double>self.span_of(r, seat, t).count

    cdef int meet(self, int r, int seat, double t, double middle) noexcept nogil:
        """Whom the person in a seat meets by a route, or -1."""
        cdef int* route = self.route + r * ROUTE
        cdef int number = route[VENUE_NUMBER], place = -1, met, tries
        cdef Span span = Span(seat, r, 0, self.records.count)
        if self.nearness[r] != NULL:
            place = self.group_at(number, seat, t)
            span.count = place >= 0
        elif route[VENUE] != EVERYONE:
            span = self.span_of(r, seat, middle if route[PAIRWISE] else t)
        if route[VENUE] == NETWORK:
            return self.anyone_in(self.links[number].neighbour[span.first + below(&self.side, span.count)], t)
        for tries in range(0 if not span.count else 1 if route[PAIRWISE] else MOST_TRIES):
            if place >= 0:
                met = self.near(r, place)
                span.first = self.layers[number].group_start[met]
                span.count = self.layers[number].group_start[met + 1] - span.first
            elif route[WEIGHT] >= 0 and tries == min(span.count, MOST_TRIES - 1):
                return self.weigh_all(route, span, t)
            if route[VENUE] == GROUP:
                seat = self.member_seat(number, span.first + below(&self.side, span.count), t) if span.count else -1
                met = self.anyone_in(seat, t) if seat >= 0 else -1
            elif self.has_residents:
                seat = below(&self.side, self.seats)
                met = self.sitting(seat, 0, t) if self.is_present(seat, t) else -1
            else:
                met = below(&self.side, self.records.count)
                met = met if self.first_free < 0 or self.record(met).cell >= 0 else -1
            if met >= 0 and (route[WEIGHT] < 0 or unit(&self.side) * self.most_weight[r] < self.facts_of(met)[route[WEIGHT]]):
                return met
        return -1

    cdef inline int anyone_in(self, int seat, double t) noexcept nogil:
        return self.sitting(seat, below(&self.side, self.most_sharing), t)

    cdef int weigh_all(self, int* route, Span span, double t) noexcept nogil:
        """Chooses in one pass, which is quicker where all the weights are far below the greatest."""
        cdef int k, p, seat, chosen = -1
        cdef double total = 0
        for k in range(span.first, span.first + span.count):
            if route[VENUE] == GROUP:
                seat = self.member_seat(route[VENUE_NUMBER], k, t)
                p = self.sitting(seat, 0, t) if seat >= 0 else -1
            else:
                p = k if self.record(k).cell >= 0 else -1
            while p >= 0:
                total += self.facts_of(p)[route[WEIGHT]]
                if unit(&self.side) * total < self.facts_of(p)[route[WEIGHT]]:
                    chosen = p
                p = self.ties_of(p).next_in_seat if route[VENUE] == GROUP else -1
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

    cdef void spread_all(self) noexcept nogil:
        """Nobody leaves meanwhile, so the serials of those met are read afterwards, when the reads can overlap."""
        cdef Py_ssize_t k, i, first = self.pending.count
        cdef Vector* members
        cdef Contact* pending
        self.spreads_all = True
        for k in range(self.spreading.count):
            members = &self.members[self.spreading.at[k]]
            for i in range(members.count):
                if i + AHEAD < members.count:
                    self.fetch_ties((<int*>members.items)[i + AHEAD])
                self.spread((<int*>members.items)[i], self.closes)
        self.spreads_all, pending = False, <Contact*>self.pending.items
        for i in range(first, self.pending.count):
            pending[i].serial = self.ties_of(pending[i].person).serial

    cdef inline void fetch_ties(self, int p) noexcept nogil:
        self.fetch(p)
        prefetch(self.ties_of(p))
        prefetch(&self.ties_of(p).strain)

    cdef bint infect(self) noexcept nogil:
        """Thins each contact by the hazard of the person met."""
        cdef Py_ssize_t i = 0
        cdef Contact contact
        cdef int cell, k, which, slot
        cdef double t
        cdef bint stays
        while i < self.pending.count and self.ok and not self.cancelled[0]:
            if i + AHEAD < self.pending.count:
                self.fetch_ties((<Contact*>self.pending.items)[i + AHEAD].person)
            contact = (<Contact*>self.pending.items)[i]
            i += 1
            if not self.is_alive(contact.person, contact.serial):
                continue
            cell, t = self.record(contact.person).cell, greater_of(contact.time, self.ties_of(contact.person).last_event)
            slot = cell * self.routes + contact.route
            for k in range(self.exposed.first[slot], self.exposed.first[slot + 1]):
                which = self.exposed.at[2 * k + 1]
                contact.pick -= self.checked(which, self.value(which, contact.person, cell, t, NULL), INFINITY, t)
                if contact.pick < 0:
                    reseed(&self.stream, timed(self.key + INFECTING, contact.time))
                    self.cause = &contact
                    stays = self.take(contact.person, self.exposed.at[2 * k], t)
                    if stays:
                        self.walk(contact.person, t)
                        if self.is_alive(contact.person, contact.serial):
                            self.spread(contact.person, self.closes)
                    break
        self.pending.count = 0
        return i > 0
