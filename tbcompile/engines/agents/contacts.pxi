# Transmission driven from each infectious person, and the log of who infected whom.
include "meetings.pxi"

cdef struct Contact:
    double time, pick
    int route, source, source_serial, infection, strain, person, serial


cdef class Contacts(Meetings):
    cdef Vector pending, log
    cdef Contact* cause
    cdef bint keeps_lineage, spreads_all
    cdef Offsets spreading
    cdef Csr exposed  # by cell and route: pairs of a channel and its expression
    cdef int* infectiousness
    cdef int* is_logged
    cdef int* is_infection  # by flow
    cdef double* cell_bound
    cdef double* route_bound

    def __init__(self, kernel, plan, setup):
        super().__init__(kernel, plan, setup)
        self.exposed = self.csr(setup.exposed)
        self.infectiousness, self.is_logged = self.ints(setup.infectiousness), self.ints(setup.is_logged)
        self.spreading = self.offsets(numpy.flatnonzero((setup.infectiousness >= 0).any(axis=1)))
        self.keeps_lineage, self.is_infection = setup.keeps_lineage, self.ints(setup.is_infection)
        self.cell_bound, self.route_bound = self.reals(self.people * self.routes), self.reals(self.routes)

    def __dealloc__(self):
        free(self.pending.items)
        free(self.log.items)

    def events(self):
        return (<char*>self.log.items)[:self.log.count * sizeof(Event)] if self.log.count else b""

    cdef void create_first(self, double count) noexcept nogil:
        self.pending.count = self.log.count = 0
        self.cause = NULL
        memset(self.cell_bound, 0, self.people * self.routes * sizeof(double))
        Meetings.create_first(self, count)

    cdef void bound_cell(self, int cell, bint afresh) noexcept nogil:
        cdef int r, k, first, end, which
        cdef bint is_stale
        cdef double* bound = self.cell_bound + cell * self.routes
        Meetings.bound_cell(self, cell, afresh)
        for r in range(self.routes):
            first, end, is_stale = self.exposed.first[cell * self.routes + r], self.exposed.first[cell * self.routes + r + 1], afresh
            for k in range(first, end):
                is_stale |= self.varies[self.exposed.at[2 * k + 1]]
            if is_stale:
                bound[r] = 0
                for k in range(first, end):
                    which = self.exposed.at[2 * k + 1]
                    bound[r] += self.bound(which, cell, self.repeated[which])
            self.route_bound[r] = fmax(self.route_bound[r], bound[r])

    cdef void change(self, double h) noexcept nogil:
        memset(self.route_bound, 0, self.routes * sizeof(double))
        Meetings.change(self, h)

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
            ties.infection, ties.strain = -1, self.serials + self.slots * self.has_residents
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
        cdef double[MOST_ROUTES] totals, bounds
        cdef int cell = self.record(p).cell, r, which, met
        cdef int* route
        cdef Span* cached = self.cached_spans(p)
        cdef Contact* contact
        if until <= t:
            return
        self.ties_of(p).spread_until = until
        for r in range(self.routes):
            which, route = self.infectiousness[cell * self.routes + r], self.route + r * ROUTE
            bounds[r] = self.route_bound[r]
            if which >= 0 and bounds[r] > 0:
                rate = bounds[r] * self.checked(which, self.value(which, p, cell, middle, NULL), INFINITY, middle)
                total += rate * self.openings(r, ties.slot, cached, middle) if rate > 0 and route[PAIRWISE] else rate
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
            met = self.meet(r, ties.slot, cached, t, middle)
            contact = <Contact*>self.push(&self.pending, sizeof(Contact)) if met >= 0 and met != p else NULL
            if contact != NULL:
                contact[0] = Contact(
                    t, unit(&self.side) * bounds[r], r, p, ties.serial, ties.infection, ties.strain,
                    met, -1 if self.spreads_all else self.ties_of(met).serial,
                )
            t += waiting(&self.side) / total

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
                    self.fetch((<int*>members.items)[i + AHEAD])
                self.spread((<int*>members.items)[i], self.closes)
        self.spreads_all, pending = False, <Contact*>self.pending.items
        for i in range(first, self.pending.count):
            pending[i].serial = self.ties_of(pending[i].person).serial

    cdef bint infect(self) noexcept nogil:
        """Thins each contact by the hazard of the person met."""
        cdef Py_ssize_t i = 0
        cdef Contact contact
        cdef int cell, k, which, row
        cdef double t
        cdef bint stays
        while i < self.pending.count and self.ok and not self.cancelled[0]:
            if i + AHEAD < self.pending.count:
                self.fetch((<Contact*>self.pending.items)[i + AHEAD].person)
            contact = (<Contact*>self.pending.items)[i]
            i += 1
            if not self.is_alive(contact.person, contact.serial):
                continue
            cell, t = self.record(contact.person).cell, greater_of(contact.time, self.ties_of(contact.person).last_event)
            row = cell * self.routes + contact.route
            for k in range(self.exposed.first[row], self.exposed.first[row + 1]):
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
