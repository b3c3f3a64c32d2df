# Where people sit in the social world.
include "residents.pxi"

cdef struct Layer:  # see engines/population/data.py
    int* group_start
    int* interval_slot
    float* interval_from
    float* interval_to
    int* slot_start
    int* slot_group
    int* slot_interval

cdef struct Links:
    int* start
    int* neighbour

cdef class Slots(Residents):
    cdef object world
    cdef Layer layers[MOST_ROUTES]
    cdef Links links[MOST_ROUTES]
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
        self.world, self.slots = (world, census), world.slots
        for i, layer in enumerate(world.layers.values()):
            self.layers[i] = Layer(
                <int*>address(layer.group_start), <int*>address(layer.interval_slot),
                <float*>address(layer.interval_from), <float*>address(layer.interval_to),
                <int*>address(layer.slot_start), <int*>address(layer.slot_group), <int*>address(layer.slot_interval),
            )
        for i, links in enumerate(world.links.values()):
            self.links[i] = Links(<int*>address(links.start), <int*>address(links.neighbour))
        if not reserve(&self.occupants, self.slots + 1, sizeof(int)):
            raise MemoryError
        self.occupant = <int*>self.occupants.items
        if census is not None:
            self.house(world.residents, census)

    cdef inline bint is_alive(self, int p, int serial) noexcept nogil:
        return self.record(p).cell >= 0 and self.ties_of(p).serial == serial

    cdef void create_first(self, double count) noexcept nogil:
        cdef int slot
        cdef int* item
        self.serials, self.reserved, self.most_sharing, self.vacant.count = 0, -1, 1, 0
        memset(self.occupant, 0, self.slots * sizeof(int))
        if self.has_residents:
            self.settle_residents()
            return
        for slot in range(self.slots):
            item = <int*>self.push(&self.vacant, sizeof(int))
            if item != NULL:
                item[0] = slot
        Hazards.create_first(self, count)

    cdef void joined(self, int p, double t) noexcept nogil:
        """Takes the slot kept for them, or a vacant one, or else shares the groups and links of a random person."""
        cdef int slot = self.reserved, i
        cdef int* vacant = <int*>self.vacant.items
        cdef int serial = slot if self.has_residents else self.serials
        self.ties_of(p)[0] = Ties(t, t, serial, -1, -1, -1, serial, -1, -1, -1)
        self.serials += 1
        self.reserved = -1
        if slot < 0 and self.vacant.count:
            # Groups and links are random already, so the first people can sit in order.
            i = self.vacant.count - 1 if self.is_populating else below(&self.stream, self.vacant.count)
            self.vacant.count -= 1
            slot, vacant[i] = vacant[i], vacant[self.vacant.count]
        while slot < 0 and self.slots:
            slot = self.ties_of(self.anyone(&self.stream)).slot
        if slot >= 0:
            self.sit(p, slot)
        if self.has_residents:
            self.timer(p).leaves = self.moment(self.departs[slot])

    cdef inline int anyone(self, Stream* stream) noexcept nogil:
        """A living person at random. There must be one."""
        cdef int p = below(stream, self.records.count)
        while self.record(p).cell < 0:
            p = below(stream, self.records.count)
        return p

    cdef void sit(self, int p, int slot) noexcept nogil:
        cdef int sharing = 0
        self.ties_of(p).slot, self.ties_of(p).next_in_slot = slot, self.occupant[slot] - 1
        self.occupant[slot] = p + 1
        while p >= 0:
            p, sharing = self.ties_of(p).next_in_slot, sharing + 1
        self.most_sharing = max(self.most_sharing, sharing)

    cdef int rise(self, int p) noexcept nogil:
        cdef int slot = self.ties_of(p).slot, other
        if slot >= 0:
            other = self.occupant[slot] - 1
            if other == p:
                self.occupant[slot] = self.ties_of(p).next_in_slot + 1
            else:
                while self.ties_of(other).next_in_slot != p:
                    other = self.ties_of(other).next_in_slot
                self.ties_of(other).next_in_slot = self.ties_of(p).next_in_slot
        return slot

    cdef void leaves(self, int p, int c, double t) noexcept nogil:
        cdef int slot = self.rise(p), home = self.home_of[self.record(p).cell] if self.has_residents else 0, other, b
        cdef int entry = self.replacement[c] if c >= 0 else -1
        cdef int* item
        self.free_record(p)
        if self.has_residents:
            self.occupant[slot] = GONE
            if c >= 0:
                self.count_as_removed(slot, home)
        elif entry >= 0:
            other = below(&self.stream, self.records.count)
            while self.swaps[c] and other != p and self.record(other).cell < 0:
                other = below(&self.stream, self.records.count)
            self.reserved = slot
            if self.swaps[c] and slot >= 0 and other != p:
                self.reserved = self.rise(other)
                self.sit(other, slot)
            b = self.choose_branch(-1, entry, t)
            self.flowed[entry] += 1
            self.entered[b] += 1
            self.depth += 1
            if self.depth > 200:
                self.fail(0, TOO_MANY, 0, INFINITY, t)
            self.arrive(entry, b, t)
            self.depth -= 1
        elif slot >= 0 and self.occupant[slot] == NOBODY:
            item = <int*>self.push(&self.vacant, sizeof(int))
            if item != NULL:
                item[0] = slot

    cdef int sitting(self, int slot, int order, double t) noexcept nogil:
        """One of those in a slot, or -1. A resident must be present at t, and is given a record if they lack one."""
        cdef int p = self.occupant[slot] - 1
        if self.has_residents:
            return self.resident(slot, t)
        while order and p >= 0:
            p, order = self.ties_of(p).next_in_slot, order - 1
        return p

    cdef int group_at(self, int layer, int slot, double t) noexcept nogil:
        cdef Layer* of = &self.layers[layer]
        cdef int k
        if not self.has_residents:
            return of.slot_group[slot]
        prefetch(of.slot_group + of.slot_start[slot])
        for k in range(of.slot_start[slot], of.slot_start[slot + 1]):
            if self.holds_at(of, of.slot_interval[k], t):
                return of.slot_group[k]
        return -1

    cdef inline int member_slot(self, int layer, int interval, double t) noexcept nogil:
        """The slot of an interval, or -1 if it does not hold at t."""
        cdef int slot = self.layers[layer].interval_slot[interval]
        return slot if not self.has_residents or self.holds_at(&self.layers[layer], interval, t) else -1

    cdef inline bint holds_at(self, Layer* layer, int interval, double t) noexcept nogil:
        return (layer.interval_from[interval] <= self.years(t)) & (self.years(t) < layer.interval_to[interval])
