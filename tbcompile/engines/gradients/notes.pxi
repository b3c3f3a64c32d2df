# The solver, noting each step, row, move and segment, with the state from which it began.
include "solver.pxi"

cdef double MOST_NOTED = 2e7  # numbers for one run: 160 MB

cdef enum:
    A_STEP, A_ROW, A_ROW_IN_A_STEP, A_MOVE, THE_LUMPS, AN_ENTRY
    NOTE = 16  # reals, after which comes the state

cdef struct Note:
    real kind, now, at, before
    real t, h, stop
    real lanes  # whose step was cut short, whose row was due, or whose burn-in ended a cycle
    real row, share  # of the step, at which the row lies
    real first, end  # a move's channels


cdef class NotingSolver(Solver):
    cdef object storage
    cdef real* notes
    cdef Py_ssize_t noted, room, stride, padded
    cdef real* taken  # steps, by lane
    cdef double most_steps
    cdef bint is_in_step

    def __init__(self, kernel, plan, double rtol, int states):
        """A note has room for this many states."""
        super().__init__(kernel, plan, rtol)
        self.padded, self.taken = (self.full_size + 7) // 8 * 8, self.reals(1)
        self.stride = NOTE + states * self.padded
        self.most_steps = max(MOST_NOTED / self.stride, 2000)
        self.grow()

    cdef int grow(self) except -1:
        storage = numpy.empty((2 * self.room + 64) * self.stride * LANES + 8)
        cdef real* notes = <real*>((address(storage) + 63) // 64 * 64)
        if self.noted:
            memcpy(notes, self.notes, self.noted * self.stride * sizeof(real))
        self.storage, self.notes, self.room = storage, notes, 2 * self.room + 64
        return 0

    cdef Note* note(self, int kind, real t, real* y) noexcept nogil:
        if self.noted == self.room:
            with gil:
                try:
                    self.grow()
                except MemoryError:
                    self.fail_lanes(lit(1), NO_MEMORY, 0, lit(0), t)
                    self.noted = 0
        cdef Note* note = <Note*>(self.notes + self.noted * self.stride)
        self.noted += 1
        note.kind, note.t, note.now, note.at, note.before = lit(kind), t, self.w[NOW], self.w[AT], self.w[BEFORE]
        if y != NULL:
            memcpy(<real*>note + <int>NOTE, y, self.full_size * sizeof(real))
        return note

    cdef void initialise(self) noexcept nogil:
        Solver.initialise(self)
        self.noted, self.taken[0] = 0, lit(0)

    cdef real enter_segment(self) noexcept nogil:
        cdef Py_ssize_t number = self.noted
        cdef bint has_lumps = self.lumps.count and not self.is_frozen
        if has_lumps:
            self.note(THE_LUMPS, self.clock.t, self.y)
        cdef real stop = Solver.enter_segment(self)
        cdef Note* note = <Note*>(self.notes + number * self.stride)
        if has_lumps:  # they were paid once the segment had begun
            note.now, note.at, note.before = self.w[NOW], self.w[AT], self.w[BEFORE]
        self.note(AN_ENTRY, self.clock.t, NULL)
        return stop

    cdef void move(self, real t, int first, int end) noexcept nogil:
        cdef Note* note = self.note(A_MOVE, t, self.y)
        note.first, note.end = lit(first), lit(end)
        note.lanes = self.w[self.cycle_ends.at[0]] if self.cycle_ends.count else lit(0)
        Solver.move(self, t, first, end)

    cdef void report_between(self, real stop, real accepted) noexcept nogil:
        cdef Note* note
        if any_(accepted):
            note = self.note(A_STEP, self.step.t, self.y)
            note.h, note.stop = accepted * self.step.h, stop
            note.lanes = accepted * le_(stop - note.t, STRETCH * self.progress.control.h)
            self.note_stages(<real*>note + <int>NOTE + self.padded)
            self.taken[0] += accepted
            self.fail_lanes(lt_(lit(self.most_steps), self.taken[0]), NO_MEMORY, 0, lit(0), note.t)
        self.is_in_step = True
        Solver.report_between(self, stop, accepted)
        self.is_in_step = False

    cdef void note_stages(self, real* room) noexcept nogil:
        """An explicit step's stages are quicker to work out again than to fetch."""

    cdef void write_row(self, real due, real* y) noexcept nogil:
        cdef int i, kind = A_ROW_IN_A_STEP if self.is_in_step else A_ROW
        cdef Note* note = self.note(kind, where_(due, self.next_row[0], self.w[NOW]), y)
        note.lanes, note.h = due * self.alive[0], where_(due, self.step.h, lit(0))
        note.share = where_(due, (note.t - self.step.t) / self.step.h, lit(0))
        for i in range(LANES):
            set_lane(&note.row, i, self.row[i])
        Solver.write_row(self, due, y)
