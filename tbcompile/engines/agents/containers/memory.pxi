# Owns all that changes during a run, so that it can be freed, copied and put back without knowing what it is.
# Nothing that it holds may be a pointer.

cdef struct Block:
    Vector* vectors
    Py_ssize_t count
    size_t item_size

cdef struct Region:
    void* start
    size_t size
    bint is_owned


@cython.final
cdef class Memory:
    cdef Vector blocks, regions
    cdef bint is_exhausted  # something could not grow: the run must stop before its next event
    cdef double spare[16]  # takes the item that there was no room for

    def __dealloc__(self):
        cdef Block* blocks = <Block*>self.blocks.items
        cdef Region* regions = <Region*>self.regions.items
        cdef Py_ssize_t i, k
        for i in range(self.blocks.count):
            for k in range(blocks[i].count):
                free(blocks[i].vectors[k].items)
            free(blocks[i].vectors)
        for i in range(self.regions.count):
            if regions[i].is_owned:
                free(regions[i].start)
        free(blocks)
        free(regions)

    cdef Vector* vectors(self, Py_ssize_t count, size_t item_size) except NULL:
        cdef Vector* made = <Vector*>calloc(count + 1, sizeof(Vector))
        cdef Block* block = <Block*>appended(&self.blocks, sizeof(Block)) if made != NULL else NULL
        if block == NULL:
            free(made)
            raise MemoryError
        block[0] = Block(made, count, item_size)
        return made

    cdef void* zeros(self, size_t size) except NULL:
        cdef void* made = calloc(size + 1, 1)
        if made == NULL:
            raise MemoryError
        self.watch(made, size).is_owned = True
        return made

    cdef Region* watch(self, void* start, size_t size) except NULL:
        """Makes memory that another owns a part of every snapshot."""
        cdef Region* region = <Region*>appended(&self.regions, sizeof(Region))
        if region == NULL:
            raise MemoryError
        region[0] = Region(start, size, False)
        return region

    cdef inline void* push(self, Vector* vector, size_t item_size) noexcept nogil:
        cdef void* item = appended(vector, item_size)
        if item == NULL:
            self.is_exhausted = True
            return self.spare
        return item

    cdef inline void push_int(self, Vector* vector, int value) noexcept nogil:
        (<int*>self.push(vector, sizeof(int)))[0] = value

    cdef inline bint make_room(self, Vector* vector, Py_ssize_t count, size_t item_size) noexcept nogil:
        if count > vector.capacity and not reserve(vector, max(count, vector.capacity * 5 // 4 + 8), item_size):
            self.is_exhausted = True
        return count <= vector.capacity

    cdef inline bint extend(self, Vector* vector, Py_ssize_t count, size_t item_size) noexcept nogil:
        """To at least this many items. The new ones are zero."""
        if count > vector.count and self.make_room(vector, count, item_size):
            memset(<char*>vector.items + vector.count * item_size, 0, (count - vector.count) * item_size)
            vector.count = count
        return count <= vector.count

    cdef void fill(self, Vector* vector, const void* items, Py_ssize_t count, size_t item_size) noexcept nogil:
        vector.count = 0
        if count and self.make_room(vector, count, item_size):
            memcpy(vector.items, items, count * item_size)
            vector.count = count

    cdef bytes snapshot(self):
        cdef Block* blocks = <Block*>self.blocks.items
        cdef Region* regions = <Region*>self.regions.items
        cdef Vector* vector
        cdef Py_ssize_t i, k
        parts = [(<char*>regions[i].start)[:regions[i].size] for i in range(self.regions.count)]
        for i in range(self.blocks.count):
            for k in range(blocks[i].count):
                vector = blocks[i].vectors + k
                parts.append((<char*>&vector.count)[:sizeof(Py_ssize_t)])
                if vector.count:
                    parts.append((<char*>vector.items)[:vector.count * blocks[i].item_size])
        return b"".join(parts)

    cdef void restore(self, const char* snapshot) noexcept nogil:
        """From a snapshot of a memory that was laid out alike."""
        cdef Block* blocks = <Block*>self.blocks.items
        cdef Region* regions = <Region*>self.regions.items
        cdef Py_ssize_t i, k, count = 0
        for i in range(self.regions.count):
            memcpy(regions[i].start, snapshot, regions[i].size)
            snapshot += regions[i].size
        for i in range(self.blocks.count):
            for k in range(blocks[i].count):
                memcpy(&count, snapshot, sizeof(Py_ssize_t))
                self.fill(blocks[i].vectors + k, snapshot + sizeof(Py_ssize_t), count, blocks[i].item_size)
                snapshot += sizeof(Py_ssize_t) + count * blocks[i].item_size


cdef inline int* ints_of(Vector* vector) noexcept nogil:
    return <int*>vector.items


cdef inline int binary_exponent(double value) noexcept nogil:
    return <int>((bits_of(value) >> 52) & 0x7ff) - 1023
