# The store of people: arrays by field, and for each cell a list of its members.

ctypedef double (*Draw)(void* stream, int distribution, double a, double b, double c) noexcept nogil
ctypedef double (*PersonValue)(int, real*, real*, const int*, const double*, Draw, void*) noexcept nogil
ctypedef double (*PersonBound)(int, real*, real*, const int*, const double*, const double*) noexcept nogil

cdef double LONG_AGO = 1e9  # time_since a flow that was never taken

cdef enum:
    AHEAD = 24  # how many records are fetched before they are needed

cdef struct Record:
    int cell  # -1 if the record is free
    int position  # among the cell's members

cdef struct Timer:
    double due, leaves, deadline  # of a duration; of the population; the first of those and a birthday
    int flow

cdef struct Ties:
    double spread_until, last_event
    int serial, slot, next_in_slot, infection, strain, last_infectee, mark, gathering


cdef class Records(TauLeap):
    cdef PersonValue person_value
    cdef PersonBound person_bound
    cdef Vector records, timers, ties, attributes  # a row of attributes is the time of birth, the traits, then the clocks
    cdef Vector unused  # records to use again
    cdef Vector* members
    # Most people were infected long ago and are at little risk. Those whose key clock is past their cell's
    # `low_hazard_after` stand first among its members, and are picked at a lower bound.
    cdef int* low_hazard
    cdef int* key_clock
    cdef double* low_hazard_after
    cdef int strata, width, first_clock, stored
    cdef bint has_timers, has_ties, has_ages
    cdef double years_per_unit, most_records
    cdef int* levels
    cdef int* band
    cdef int* compartment
    cdef double* edges
    cdef double* person  # the attributes as an expression reads them
    cdef double* low  # by cell, the range of each attribute among all who have been there
    cdef double* high

    def __init__(self, kernel, plan, setup):
        super().__init__(kernel, plan, setup)
        if "person_value" in kernel.FUNCTIONS:
            self.person_value = <PersonValue><size_t>kernel.FUNCTIONS["person_value"]
            self.person_bound = <PersonBound><size_t>kernel.FUNCTIONS["person_bound"]
        self.strata, self.levels, self.band = setup.levels.shape[1], self.ints(setup.levels), self.ints(setup.band)
        self.compartment = self.ints(setup.compartment)
        self.has_timers, self.has_ages = setup.has_timers, len(setup.edges) > 0
        self.first_clock = 1 + setup.traits
        self.width = self.first_clock + setup.clocks
        self.stored = self.width if self.has_ages or self.width > 1 else 0
        self.edges, self.years_per_unit = <double*>address(setup.edges), setup.years_per_unit
        self.most_records = setup.most_records
        self.person = self.reals(self.width)
        self.low, self.high = self.reals(self.people * self.width), self.reals(self.people * self.width)
        self.members = self.vectors(self.people)
        self.low_hazard, self.key_clock = self.ints(numpy.zeros(self.people)), self.ints(setup.key_clock)
        self.low_hazard_after = self.reals(self.people)

    cdef Vector* vectors(self, int count) except NULL:
        # Not from `kept`, which the garbage collector may clear before __dealloc__ reads them.
        cdef Vector* made = <Vector*>calloc(count, sizeof(Vector))
        if made == NULL:
            raise MemoryError
        return made

    def __dealloc__(self):
        cdef int cell
        if self.members != NULL:
            for cell in range(self.people):
                free(self.members[cell].items)
        free(self.members)
        free(self.unused.items)
        free(self.records.items)
        free(self.timers.items)
        free(self.ties.items)
        free(self.attributes.items)

    cdef inline Record* record(self, int p) noexcept nogil:
        return <Record*>self.records.items + p

    cdef inline Timer* timer(self, int p) noexcept nogil:
        return <Timer*>self.timers.items + p

    cdef inline Ties* ties_of(self, int p) noexcept nogil:
        return <Ties*>self.ties.items + p

    cdef inline double* attributes_of(self, int p) noexcept nogil:
        return <double*>self.attributes.items + <Py_ssize_t>p * self.stored

    cdef inline void* push(self, Vector* vector, size_t size) noexcept nogil:
        cdef void* item = appended(vector, size)
        if item == NULL:
            self.fail(0, NO_MEMORY, 0, 0, self.opened)
        return item

    cdef void clear(self) noexcept nogil:
        cdef int k
        self.records.count = self.unused.count = 0
        for k in range(self.people):
            self.members[k].count, self.low_hazard[k], self.low_hazard_after[k] = 0, 0, NAN
        for k in range(self.people * self.width):
            self.low[k], self.high[k] = INFINITY, -INFINITY

    cdef bint make_room(self, double count) noexcept nogil:
        if count > self.most_records:
            self.fail(0, TOO_MANY, 0, count, self.opened)
            return False
        cdef Py_ssize_t capacity = <Py_ssize_t>(1.25 * count) + 64
        if not (
            (not self.stored or reserve(&self.attributes, capacity, self.stored * sizeof(double)))
            and (not self.has_timers or reserve(&self.timers, capacity, sizeof(Timer)))
            and (not self.has_ties or reserve(&self.ties, capacity, sizeof(Ties)))
            and reserve(&self.records, capacity, sizeof(Record))
        ):
            self.fail(0, NO_MEMORY, 0, 0, self.opened)
        return self.ok

    cdef inline int new_record(self) noexcept nogil:
        cdef int* unused = <int*>self.unused.items
        if self.unused.count:
            self.unused.count -= 1
            if self.unused.count >= AHEAD:
                self.fetch(unused[self.unused.count - AHEAD])
            return unused[self.unused.count]
        if self.records.count == self.records.capacity and not self.make_room(self.records.count + 1):
            return -1
        self.records.count += 1
        return self.records.count - 1

    cdef inline void free_record(self, int p) noexcept nogil:
        cdef int* item = <int*>self.push(&self.unused, sizeof(int))
        self.record(p).cell = -1
        if item != NULL:
            item[0] = p

    cdef inline void fetch(self, int p) noexcept nogil:
        prefetch(self.record(p))
        if self.stored:
            prefetch(self.attributes_of(p))
        if self.has_timers:
            prefetch(self.timer(p))
        if self.has_ties:
            prefetch(self.ties_of(p))
            prefetch(&self.ties_of(p).gathering)

    cdef inline bint enlist(self, int p, int cell) noexcept nogil:
        cdef int* item = <int*>self.push(&self.members[cell], sizeof(int))
        if item == NULL:
            self.free_record(p)
            return False
        item[0] = p
        self.record(p)[0] = Record(cell, self.members[cell].count - 1)
        self.y[cell] += 1
        if self.stored:
            self.widen(cell, self.attributes_of(p))
            self.demote(p, self.opened)
        return True

    cdef inline bint is_low_hazard(self, int p) noexcept nogil:
        return self.record(p).position < self.low_hazard[self.record(p).cell]

    cdef inline void demote(self, int p, double t) noexcept nogil:
        cdef int cell = self.record(p).cell, clock = self.key_clock[cell]
        if clock >= 0 and t - self.attributes_of(p)[clock] >= self.low_hazard_after[cell] and not self.is_low_hazard(p):
            self.shift(cell, self.low_hazard[cell], self.record(p).position)
            (<int*>self.members[cell].items)[self.low_hazard[cell]] = p
            self.record(p).position = self.low_hazard[cell]
            self.low_hazard[cell] += 1

    cdef inline void shift(self, int cell, int old, int new) noexcept nogil:
        cdef int* members = <int*>self.members[cell].items
        members[new] = members[old]
        self.record(members[new]).position = new
        if old >= AHEAD:
            prefetch(self.record(members[old - AHEAD]))

    cdef inline void delist(self, int p) noexcept nogil:
        cdef Record old = self.record(p)[0]
        if old.position < self.low_hazard[old.cell]:
            self.low_hazard[old.cell] -= 1
            self.shift(old.cell, self.low_hazard[old.cell], old.position)
            old.position = self.low_hazard[old.cell]
        self.members[old.cell].count -= 1
        if old.position < self.members[old.cell].count:
            self.shift(old.cell, self.members[old.cell].count, old.position)
        self.y[old.cell] -= 1

    cdef void widen(self, int cell, const double* attributes) noexcept nogil:
        """Makes the cell's ranges hold this person for the rest of the run."""
        cdef double* low = self.low + cell * self.width
        cdef double* high = self.high + cell * self.width
        cdef double least, most
        cdef bint is_wider = False
        cdef int k
        for k in range(0 if self.has_ages else 1, self.width):
            if k == 0:
                least, most = self.edges[self.band[cell]], self.edges[self.band[cell] + 1]
                if self.is_oldest(cell):
                    most = fmax(most, (self.start - attributes[0]) * self.years_per_unit)
                    most += (self.finish - self.start) * self.years_per_unit
            elif k < self.first_clock:
                least = most = attributes[k]
            else:
                least, most = 0, self.finish - (attributes[k] if attributes[k] < self.start else self.start)
            if least < low[k] or most > high[k]:
                low[k], high[k], is_wider = fmin(least, low[k]), fmax(most, high[k]), True
        if is_wider:
            self.widened(cell)

    cdef void widened(self, int cell) noexcept nogil:
        pass

    cdef inline bint is_oldest(self, int cell) noexcept nogil:
        return self.edges[self.band[cell] + 2] < 0  # the edges end with -1

    cdef inline double value(self, int which, int p, int cell, double t, Stream* stream) noexcept nogil:
        return self.value_at(which, p, self.levels + cell * self.strata, t, stream)

    cdef double value_at(self, int which, int p, const int* levels, double t, Stream* stream) noexcept nogil:
        cdef double* attributes = self.attributes_of(p) if self.stored else NULL
        cdef int k
        if self.stored:
            self.person[0] = fmax(t - attributes[0], 0) * self.years_per_unit
            for k in range(1, self.width):
                self.person[k] = attributes[k] if k < self.first_clock else fmax(t - attributes[k], 0)
        return self.person_value(which, self.w, self.middle, levels, self.person, draw, stream)

    cdef inline double checked(self, int which, double value, double most, double t) noexcept nogil:
        """The value, or 0 after stopping the run if it is negative, not finite or over `most`."""
        if -ROUNDING <= value <= most * (1 + 1e-9) and value < INFINITY:
            return value if value > 0 else 0
        self.fail(0, BAD_PERSON, which, value, t)
        return 0

    cdef double bound(self, int which, int cell, int repeated) noexcept nogil:
        """The greatest value in a cell. Intervals overstate it where an attribute appears twice, so that one is split."""
        cdef double* low = self.low + cell * self.width
        cdef double* high = self.high + cell * self.width
        cdef const int* levels = self.levels + cell * self.strata
        cdef double least, most, greatest = -INFINITY
        cdef int piece
        if self.stored and low[self.width - 1] > high[self.width - 1]:
            return 0  # nobody has been here
        if repeated < 0:
            greatest = self.person_bound(which, self.w, self.middle, levels, low, high)
        else:
            least, most = low[repeated], high[repeated]
            for piece in range(32):
                if repeated < self.first_clock:
                    high[repeated] = least + (most - least) * (piece + 1) / 32
                else:
                    high[repeated] = expm1(log1p(most) * ((piece + 1) / 32.0) ** 2)
                high[repeated] = most if piece == 31 else fmax(high[repeated], least)
                greatest = max_(greatest, self.person_bound(which, self.w, self.middle, levels, low, high))
                low[repeated] = high[repeated]
            low[repeated] = least
        return self.checked(which, greatest, INFINITY, self.opened)
