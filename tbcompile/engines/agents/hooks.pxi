# Event hooks: a flow starts one, it lists people, and each goes through its steps.

cdef enum:  # the columns of a step, and of a listing, which ends with five expressions
    FLOW, DELAY, THEN, OTHERWISE, HOOK, STEP_COLUMNS

cdef enum:
    AMONG, AMONG_NUMBER, FIRST_STEP, AGO, PROBABILITY, SHARE, AT_LEAST, AT_MOST, LISTING

cdef enum:
    LIST = -3  # a task, of hook -3 - kind
    VENUES = 256  # a task's `via` is a venue, plus a random multiple of this that sets its draws apart
    NOWHERE = VENUES - 1


cdef class AgentSimulation(Contacts):
    cdef Stream hook_stream  # the hooks' own
    cdef Vector gathered
    cdef Csr triggered, listings  # by flow: hooks; by hook: rows of `listing`
    cdef int* steps_table
    cdef int* opening  # by hook: the flow that counts it
    cdef int* skips_screened
    cdef int* listing
    cdef int investigations, gatherings, via, via_hook
    cdef bint holds_hooks

    def __init__(self, kernel, plan, setup):
        super().__init__(kernel, plan, setup)
        self.triggered, self.listings = self.csr(setup.triggered), self.csr(setup.listings)
        self.steps_table, self.listing = self.ints(setup.steps), self.ints(setup.listing)
        self.opening, self.skips_screened = self.ints(setup.opening), self.ints(setup.skips_screened)

    def __dealloc__(self):
        free(self.gathered.items)

    cdef void create_first(self, double count) noexcept nogil:
        self.investigations, self.gatherings, self.via, self.via_hook = 0, 0, NOWHERE, -1
        Contacts.create_first(self, count)

    cdef void finish_step(self) noexcept nogil:
        """Durations end first, then the infectious spread, and only then do hooks look for whom they infected."""
        if self.has_residents:
            self.admit()
        self.holds_hooks = True
        self.process_events()
        self.holds_hooks = False
        self.spread_all()
        self.infect()
        while self.ok and (self.process_events() | self.infect()):
            pass
        if self.has_residents:
            self.count_residents()

    cdef bint is_ready(self, Task* task) noexcept nogil:
        return not self.holds_hooks or task.kind == DEADLINE or task.kind == REMOVED_RESIDENT

    cdef void taking(self, int p, int c, int target, double t) noexcept nogil:
        cdef int k, hook, own, via
        Contacts.taking(self, p, c, target, t)
        if c < 0:
            return
        for k in range(self.triggered.first[self.flow[c]], self.triggered.first[self.flow[c] + 1]):
            hook = self.triggered.at[k]
            own = self.channel_of(self.record(p).cell, self.opening[hook])
            if self.via_hook < 0:  # a step goes on with its own draws, for it can be taken twice in an instant
                reseed(&self.hook_stream, keyed(keyed(timed(self.key + HOOKING, t), self.ties_of(p).serial), k))
            if own >= 0 and self.ok and self.passes(p, own, t):
                self.flowed[own] += 1
                self.restart_clocks(p, own, t)
                via = self.via if self.via_hook == hook and self.skips_screened[hook] else NOWHERE
                if target < 0:
                    self.list_people(hook, p, via, t)
                else:
                    self.schedule(Task(t, LIST - hook, p, self.ties_of(p).serial, self.salted(via)))
                self.taking(p, own, self.record(p).cell, t)

    cdef inline int salted(self, int via) noexcept nogil:
        return via + VENUES * below(&self.hook_stream, 1 << 22)

    cdef inline bint passes(self, int p, int c, double t) noexcept nogil:
        return unit(&self.hook_stream) < self.number(self.personal[c], p, 1, t)

    cdef inline double number(self, int which, int p, double most, double t) noexcept nogil:
        return self.checked(which, self.value(which, p, self.record(p).cell, t, &self.hook_stream), most, t)

    cdef void perform(self, Task task) noexcept nogil:
        if task.kind == DEADLINE or task.kind == REMOVED_RESIDENT:
            Contacts.perform(self, task)
        elif self.is_alive(task.person, task.serial):
            reseed(&self.hook_stream, keyed(keyed(timed(self.key + HOOKING, task.time), task.serial), -1 - task.via))
            task.via %= VENUES
            if task.kind <= LIST:
                self.list_people(LIST - task.kind, task.person, task.via, task.time)
            else:
                self.follow(task)

    cdef void list_people(self, int hook, int p, int via, double t) noexcept nogil:
        cdef int k, venue, i, wanted, count, other, chosen, listed
        cdef int* row
        cdef int* gathered
        cdef double chance
        self.investigations += 1
        for k in range(self.listings.first[hook], self.listings.first[hook + 1]):
            row = self.listing + self.listings.at[k] * LISTING
            venue = row[AMONG] * MOST_ROUTES + row[AMONG_NUMBER]
            if venue == via and (row[AMONG] == GROUP or row[AMONG] == NETWORK):
                continue
            self.gather(row, p, t)
            gathered, count = <int*>self.gathered.items, self.gathered.count
            chance = floor(self.number(row[SHARE], p, 1, t) * count + 0.5)
            chance = fmin(fmax(chance, self.number(row[AT_LEAST], p, INFINITY, t)), self.number(row[AT_MOST], p, INFINITY, t))
            wanted, chance = <int>fmin(chance, count), self.number(row[PROBABILITY], p, 1, t)
            listed = 0
            if row[FIRST_STEP] < 0:
                wanted = 0
            for i in range(wanted):
                other = i + below(&self.hook_stream, count - i)
                chosen, gathered[other] = gathered[other], gathered[i]
                if unit(&self.hook_stream) < chance:
                    gathered[listed], listed = chosen, listed + 1
                    if chosen < 0:
                        self.fetch_slot(-1 - chosen)
            for i in range(listed):
                chosen = gathered[i] if gathered[i] >= 0 else self.sitting(-1 - gathered[i], 0, t)
                if chosen >= 0 and self.ties_of(chosen).mark != self.investigations:
                    self.ties_of(chosen).mark = self.investigations
                    self.queue(row[FIRST_STEP], chosen, venue, t)

    cdef void gather(self, int* row, int p, double t) noexcept nogil:
        """The others in a venue: people, or -1 - slot for residents who have no record."""
        cdef int number = row[AMONG_NUMBER], slot = self.ties_of(p).slot, k, group
        cdef double ago = self.number(row[AGO], p, INFINITY, t)
        cdef Event* log = <Event*>self.log.items
        self.gathered.count = 0
        self.gatherings += 1
        if row[AMONG] == SELF:
            self.add(p)
        elif row[AMONG] == INFECTEES:
            k = self.ties_of(p).last_infectee
            while k >= 0:
                if self.is_alive(log[k].record, log[k].person) and self.ties_of(log[k].record).gathering != self.gatherings:
                    self.ties_of(log[k].record).gathering = self.gatherings  # one who was infected twice counts once
                    self.add(log[k].record)
                k = log[k].sibling
        elif row[AMONG] == NETWORK:
            for k in range(self.links[number].start[slot], self.links[number].start[slot + 1]):
                self.add_slot(self.links[number].neighbour[k], p)
        else:
            group = self.group_at(number, slot, t - ago)
            if group < 0 or (ago > 0 and group == self.group_at(number, slot, t)):
                return
            for k in range(self.layers[number].group_start[group], self.layers[number].group_start[group + 1]):
                slot = self.member_slot(number, k, t)
                if slot >= 0:
                    self.add_slot(slot, p)

    cdef inline void add(self, int handle) noexcept nogil:
        cdef int* item = <int*>self.push(&self.gathered, sizeof(int))
        if item != NULL:
            item[0] = handle

    cdef void add_slot(self, int slot, int excluded) noexcept nogil:
        cdef int p = self.occupant[slot] - 1
        if self.has_residents and self.occupant[slot] == NOBODY:
            self.add(-1 - slot)
        while p >= 0:
            if p != excluded:
                self.add(p)
            p = self.ties_of(p).next_in_slot

    cdef void queue(self, int step, int p, int via, double t) noexcept nogil:
        cdef int delay = self.steps_table[step * STEP_COLUMNS + DELAY]
        t += self.number(delay, p, INFINITY, t) if delay >= 0 else 0
        self.schedule(Task(t, step, p, self.ties_of(p).serial, self.salted(via)))

    cdef void follow(self, Task task) noexcept nogil:
        """Takes a person through steps until one has a delay."""
        cdef int p = task.person, step = task.kind, cell = self.record(p).cell, c
        cdef double t = fmax(task.time, fmax(self.ties_of(p).last_event, self.opened))
        cdef int* row
        cdef bint stays
        while step >= 0:
            row = self.steps_table + step * STEP_COLUMNS
            c = self.channel_of(self.record(p).cell, row[FLOW])
            step = row[OTHERWISE]
            if c >= 0 and self.passes(p, c, t):
                self.via, self.via_hook, step = task.via, row[HOOK], row[THEN]
                stays = self.take(p, c, t)
                self.via_hook = -1
                if not stays:
                    return
            if step >= 0 and self.steps_table[step * STEP_COLUMNS + DELAY] >= 0:
                self.queue(step, p, task.via, t)
                break
        if self.record(p).cell != cell:
            self.walk(p, t)
