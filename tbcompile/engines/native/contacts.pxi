# Transmission driven from each infectious person, and the log of who infected whom.

cdef enum:  # the columns of a route
    VENUE, VENUE_NUMBER, PAIRWISE, WEIGHT, ROUTE

cdef enum:  # venues
    EVERYONE, GROUP, NETWORK, INFECTEES, SELF

cdef enum:
    MOST_TRIES = 100000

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
    cdef int routes, place_count
    cdef bint keeps_lineage
    cdef Places spreading
    cdef Lists exposed  # by cell and route: pairs of a channel and its expression
    cdef int* route
    cdef int* infectiousness
    cdef int* is_logged
    cdef double* cell_ceiling
    cdef double* route_ceiling
    cdef double* most_weight
    cdef double* nearness[32]  # by route: the cumulative weight of each place, from each place
    cdef object tables_of_nearness

    def __init__(self, kernel, plan, setup):
        super().__init__(kernel, plan, setup)
        self.routes, self.route, self.exposed = len(setup.routes), self.ints(setup.routes), self.lists(setup.exposed)
        self.infectiousness, self.is_logged = self.ints(setup.infectiousness), self.ints(setup.is_logged)
        self.spreading = self.places(numpy.flatnonzero((setup.infectiousness >= 0).any(axis=1)))
        self.keeps_lineage = setup.keeps_lineage
        self.cell_ceiling = self.reals(self.people * self.routes)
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
        memset(self.most_weight, 0, self.routes * sizeof(double))
        memset(self.cell_ceiling, 0, self.people * self.routes * sizeof(double))
        Seats.create_first(self, count)

    cdef void joined(self, int p, double t) noexcept nogil:
        cdef int r, slot
        Seats.joined(self, p, t)
        for r in range(self.routes):
            slot = self.route[r * ROUTE + WEIGHT]
            if slot >= 0:
                self.most_weight[r] = fmax(self.most_weight[r], self.facts_of(p)[slot])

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
        ties.last_event = fmax(ties.last_event, t)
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
        cdef double since = self.ties_of(p).spread_until, middle = (since + until) / 2, rate, t
        cdef int cell = self.record(p).cell, r, which, met
        cdef int* route
        cdef bint is_seeded = False
        cdef Ties* ties
        cdef Contact* contact
        self.ties_of(p).spread_until = fmax(since, until)
        for r in range(self.routes if until > since else 0):
            which, route = self.infectiousness[cell * self.routes + r], self.route + r * ROUTE
            if which < 0:
                continue
            rate = self.route_ceiling[r] * self.checked(which, self.value(which, p, cell, middle, NULL), INFINITY, middle)
            if rate > 0 and route[PAIRWISE]:
                rate *= self.openings(route, self.ties_of(p).seat, middle)
            if not rate > 0:
                continue
            if rate * (until - since) > MOST_EVENTS_EACH or self.pending.count > self.most_records:
                self.fail(0, TOO_MANY, 0, rate * (until - since) + self.pending.count, since)
                return
            if not is_seeded:
                ties, is_seeded = self.ties_of(p), True
                reseed(&self.side, keyed(timed(self.key + MEETING, since), ties.seat if self.has_residents else ties.serial))
            t = since + waiting(&self.side) / rate
            while t < until and self.ok:
                met = self.meet(r, p, t, middle)
                contact = <Contact*>self.push(&self.pending, sizeof(Contact)) if met >= 0 and met != p else NULL
                if contact != NULL:
                    ties = self.ties_of(p)
                    contact[0] = Contact(
                        t, unit(&self.side) * self.route_ceiling[r], r, p, ties.serial, ties.infection, ties.strain,
                        met, self.ties_of(met).serial,
                    )
                t += waiting(&self.side) / rate

    cdef int group_at(self, int layer, int seat, double t) noexcept nogil:
        cdef int spell
        for spell in range(self.layers[layer].seat_start[seat], self.layers[layer].seat_start[seat + 1]):
            if self.holds(layer, spell, t):
                return self.layers[layer].spell_group[spell]
        return -1

    cdef inline bint holds(self, int layer, int spell, double t) noexcept nogil:
        return self.layers[layer].spell_from[spell] <= self.years(t) < self.layers[layer].spell_to[spell]

    cdef double openings(self, int* route, int seat, double t) noexcept nogil:
        """How many places `meet` chooses among. Some are empty, which thins the contacts to those present."""
        cdef int number = route[VENUE_NUMBER], group
        if route[VENUE] == EVERYONE:
            return self.seats if self.has_residents else self.records.count
        if route[VENUE] == NETWORK:
            return self.most_sharing * <double>(self.links[number].start[seat + 1] - self.links[number].start[seat])
        group = self.group_at(number, seat, t)
        if group < 0:
            return 0
        return self.most_sharing * <double>(self.layers[number].group_start[group + 1] - self.layers[number].group_start[group])

    cdef int meet(self, int r, int p, double t, double middle) noexcept nogil:
        """Whom a person meets by a route, or -1."""
        cdef int* route = self.route + r * ROUTE
        cdef int number = route[VENUE_NUMBER], seat = self.ties_of(p).seat, group = -1, met, first, _
        if route[VENUE] == NETWORK:
            first = self.links[number].start[seat]
            seat = self.links[number].neighbour[first + below(&self.side, self.links[number].start[seat + 1] - first)]
            return self.sitting(seat, below(&self.side, self.most_sharing), t)
        if route[VENUE] == GROUP:
            group = self.group_at(number, seat, middle if route[PAIRWISE] else t)
            if group < 0:
                return -1
        for _ in range(1 if route[PAIRWISE] else MOST_TRIES):
            if route[VENUE] == GROUP:
                met = self.member(number, group if self.nearness[r] == NULL else self.near(r, group), t)
            elif self.has_residents:
                seat = below(&self.side, self.seats)
                met = self.sitting(seat, 0, t) if self.is_present(seat, t) else -1
            else:
                met = below(&self.side, self.records.count)
                met = met if self.record(met).cell >= 0 else -1
            if met >= 0 and (route[WEIGHT] < 0 or unit(&self.side) * self.most_weight[r] < self.facts_of(met)[route[WEIGHT]]):
                return met
        return -1

    cdef int member(self, int layer, int group, double t) noexcept nogil:
        cdef int first = self.layers[layer].group_start[group], count = self.layers[layer].group_start[group + 1] - first
        cdef int spell = self.layers[layer].group_spell[first + below(&self.side, count)] if count else -1
        if spell < 0 or not self.holds(layer, spell, t):
            return -1
        return self.sitting(self.layers[layer].spell_seat[spell], below(&self.side, self.most_sharing), t)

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
        cdef int k, i
        cdef Vector* members
        for k in range(self.spreading.count):
            members = &self.members[self.spreading.at[k]]
            for i in range(members.count):
                self.spread((<int*>members.items)[i], self.closes)

    cdef bint infect(self) noexcept nogil:
        """Thins each contact by the hazard of the person met."""
        cdef Py_ssize_t i = 0
        cdef Contact contact
        cdef int cell, k, which, slot
        cdef double t
        cdef bint stays
        while i < self.pending.count and self.ok:
            contact = (<Contact*>self.pending.items)[i]
            i += 1
            if not self.is_alive(contact.person, contact.serial):
                continue
            cell, t = self.record(contact.person).cell, fmax(contact.time, self.ties_of(contact.person).last_event)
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
                    break
        self.pending.count = 0
        return i > 0
