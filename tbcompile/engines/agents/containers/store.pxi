# Rows of one size, which keep their numbers and are used again once free. Each belongs to a list, and if it is
# enlisted can be found by its position there. Every operation takes constant time.

cdef enum:
    FREE = -1  # a row's list
    UNLISTED = -1  # a row's position
    AHEAD = 16  # how many rows are fetched before they are needed

cdef struct Row:  # the head of each; the rest is the user's, is zero at first, and is kept while the row is free
    int list, position


@cython.final
cdef class Store:
    cdef Memory memory
    cdef Vector* rows
    cdef Vector* unused
    cdef Vector* lists
    cdef size_t row_size
    cdef int list_count

    def __init__(self, Memory memory, size_t row_size, int list_count):
        self.memory, self.row_size, self.list_count = memory, row_size, list_count
        self.rows, self.unused = memory.vectors(1, row_size), memory.vectors(1, sizeof(int))
        self.lists = memory.vectors(list_count, sizeof(int))

    cdef void clear(self, Py_ssize_t expected) noexcept nogil:
        cdef int k
        self.rows.count = self.unused.count = 0
        for k in range(self.list_count):
            self.lists[k].count = 0
        self.memory.make_room(self.rows, expected + expected // 8, self.row_size)

    cdef inline Row* row(self, int number) noexcept nogil:
        return <Row*>(<char*>self.rows.items + number * self.row_size)

    cdef inline Py_ssize_t in_use(self) noexcept nogil:
        return self.rows.count - self.unused.count

    cdef inline void fetch(self, int number) noexcept nogil:
        prefetch(self.row(number))
        prefetch(<char*>self.row(number) + self.row_size - 1)

    cdef inline bint make_room_for_one(self) noexcept nogil:
        """So that the next `add` moves no row."""
        return self.memory.make_room(self.rows, self.rows.count + 1, self.row_size)

    cdef inline int add(self, int list) noexcept nogil:
        """A row that is not yet enlisted, or -1 if memory has run out. Other rows may move in memory."""
        cdef int number = self.rows.count
        if self.unused.count:
            self.unused.count -= 1
            number = ints_of(self.unused)[self.unused.count]
            if self.unused.count >= AHEAD:
                self.fetch(ints_of(self.unused)[self.unused.count - AHEAD])
        elif not self.memory.extend(self.rows, number + 1, self.row_size):
            return -1
        self.row(number)[0] = Row(list, UNLISTED)
        return number

    cdef inline void remove(self, int number) noexcept nogil:
        self.delist(number)
        self.row(number).list = FREE
        self.memory.push_int(self.unused, number)

    cdef inline void enlist(self, int number) noexcept nogil:
        cdef Vector* members = self.lists + self.row(number).list
        self.memory.push_int(members, number)
        self.row(number).position = UNLISTED if self.memory.is_exhausted else members.count - 1

    cdef inline void delist(self, int number) noexcept nogil:
        """The last of the list takes its position."""
        cdef Row old = self.row(number)[0]
        if old.position < 0:
            return
        cdef Vector* members = self.lists + old.list
        members.count -= 1
        cdef int last = ints_of(members)[members.count]
        ints_of(members)[old.position] = last
        self.row(last).position = old.position
        self.row(number).position = UNLISTED
        if members.count >= AHEAD:
            prefetch(self.row(ints_of(members)[members.count - AHEAD]))

    cdef inline int anyone(self, Stream* stream) noexcept nogil:
        """A row in use, at random. There must be one."""
        cdef int number = below(stream, self.rows.count)
        while self.unused.count and self.row(number).list == FREE:
            number = below(stream, self.rows.count)
        return number
