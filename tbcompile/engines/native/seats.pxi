# Where people sit in the social world.
include "residents.pxi"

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

cdef class Seats(Residents):
    cdef object world
    cdef Layer layers[32]
    cdef Links links[32]
    cdef Vector vacant, occupants
    cdef int serials, depth, most_sharing
    cdef int* replacement
    cdef int* swaps

    def __init__(self, kernel, plan, setup):
        super().__init__(kernel, plan, setup)
        self.has_ties = True
        self.replacement, self.swaps = self.ints(setup.replacement), self.ints(setup.swaps)

    def __dealloc__(self):
        free(self.vacant.items)
        free(self.occupants.items)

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
        if census is not None:
            self.house(world.residents, census)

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
            return self.resident(seat, t)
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
