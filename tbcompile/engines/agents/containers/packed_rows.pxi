# Lists of rows that are held by value, side by side. A row has no number of its own, so reaching it takes one read
# from memory, where the store takes one for the list and one for the row.

ctypedef uint64_t Word  # a row is a whole number of these


cdef inline void copy_words(void* into, const void* given, size_t size) noexcept nogil:
    """For a few words, a loop is quicker than a call."""
    cdef size_t k
    memcpy(into, given, sizeof(Word))
    for k in range(1, size // sizeof(Word)):
        memcpy(<Word*>into + k, <const Word*>given + k, sizeof(Word))


@cython.final
cdef class PackedRows:
    cdef Memory memory
    cdef Vector* lists
    cdef Py_ssize_t* marked  # by list: its length at the latest `mark`
    cdef Py_ssize_t* count  # in all
    cdef size_t row_size
    cdef int list_count

    def __init__(self, Memory memory, size_t row_size, int list_count):
        self.memory, self.row_size, self.list_count = memory, row_size, list_count
        self.lists = memory.vectors(list_count, row_size)
        self.marked = <Py_ssize_t*>memory.zeros(list_count * sizeof(Py_ssize_t))
        self.count = <Py_ssize_t*>memory.zeros(sizeof(Py_ssize_t))

    cdef void clear(self) noexcept nogil:
        cdef int k
        self.count[0] = 0
        for k in range(self.list_count):
            self.lists[k].count = 0

    cdef void mark(self) noexcept nogil:
        """Going down from its mark meets each row that a list holds now once, whatever is put or dropped there."""
        cdef int k
        for k in range(self.list_count):
            self.marked[k] = self.lists[k].count

    cdef inline void* row(self, int list, Py_ssize_t position) noexcept nogil:
        return <char*>self.lists[list].items + position * self.row_size

    cdef inline void put(self, int list, const void* row) noexcept nogil:
        cdef void* last = appended(self.lists + list, self.row_size)
        if last == NULL:
            self.memory.is_exhausted = True
        else:
            copy_words(last, row, self.row_size)
            self.count[0] += 1

    cdef inline void drop(self, int list, Py_ssize_t position) noexcept nogil:
        """The last of the list takes its position."""
        self.lists[list].count -= 1
        self.count[0] -= 1
        if position < self.lists[list].count:
            copy_words(self.row(list, position), self.row(list, self.lists[list].count), self.row_size)
