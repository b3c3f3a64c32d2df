# A step costs what happens in it: candidates are picked at a bound on each cell's hazards, and each then
# lives out the step event by event, thinned by their own hazard.
#
# Thinning is exact as long as each bound holds for everyone in its tier, all through the step. A cell's ranges
# of age, traits and clocks therefore only ever widen, reach to the latest that any run of the model goes to,
# and have their bounds worked out again whenever they do.

cdef class Hazards(Agents):
    cdef void segment_began(self) noexcept nogil:
        self.is_stale = True

    cdef void widened(self, int cell) noexcept nogil:
        if self.key_clock[cell] >= 0 and self.low_hazard_after[cell] != self.low_hazard_after[cell]:
            self.low_hazard_after[cell] = self.time_to_low_hazard(cell)  # NaN until the first person comes
        if not self.is_populating:
            self.bound_cell(cell, True)

    cdef void bound_cell(self, int cell, bint afresh) noexcept nogil:
        """Sets the bound on each of a cell's hazards."""
        cdef int k, c, tier
        cdef double plain = 0
        self.total[2 * cell] = self.total[2 * cell + 1] = 0
        for k in range(self.leaving.first[cell], self.leaving.first[cell + 1]):
            c = self.leaving.at[k]
            if self.personal[c] < 0:
                self.hazard[2 * c] = self.hazard[2 * c + 1] = fmax(self.w[self.rate[c]], 0)
                plain += self.hazard[2 * c]
            for tier in range(2):
                if self.personal[c] >= 0:
                    if afresh or self.varies[self.personal[c]]:
                        self.personal_bound[2 * c + tier] = (
                            self.bound_after(c, 0) if tier == 0 else
                            self.bound_after(c, self.low_hazard_after[cell]) if self.low_hazard_after[cell] < INFINITY else 0
                        )
                    self.hazard[2 * c + tier] = self.personal_bound[2 * c + tier] * self.checked(
                        self.personal[c], self.w[self.factor[c]], INFINITY, self.opened
                    )
                self.total[2 * cell + tier] += self.hazard[2 * c + tier]
        if self.members[cell].count:
            self.coarsest = fmax(self.coarsest, plain * (self.closes - self.opened))

    cdef double bound_after(self, int c, double wait) noexcept nogil:
        """The bound on a channel's personal part, for those whose key clock is at least `wait`."""
        cdef int cell = self.source[c], which = self.personal[c]
        if wait == 0:
            return self.bound(which, cell, self.repeated[which])
        cdef Py_ssize_t clock = <Py_ssize_t>cell * self.width + self.key_clock[cell]
        self.low[clock] = fmin(wait, self.high[clock])
        cdef double greatest = self.bound(which, cell, self.repeated[which])
        self.low[clock] = 0
        return greatest

    cdef double time_to_low_hazard(self, int cell) noexcept nogil:
        """When the hazards have done nearly all their falling; infinity if they do not fall by half."""
        cdef double span = self.finish - self.start, wait = span / 4096
        cdef double first = self.bounds_after(cell, 0), last = self.bounds_after(cell, span)
        if not last < first / 2:
            return INFINITY
        while wait < span and self.bounds_after(cell, wait) > 1.25 * last + first / 64:
            wait *= 1.25
        return wait

    cdef double bounds_after(self, int cell, double wait) noexcept nogil:
        cdef double total = 0
        cdef int k
        for k in range(self.leaving.first[cell], self.leaving.first[cell + 1]):
            if self.personal[self.leaving.at[k]] >= 0:
                total += self.bound_after(self.leaving.at[k], wait)
        return total

    cdef void measure(self, double t, bint hazards_too) noexcept nogil:
        """Gives the kernel the means of personal values. `weights` has rows of places, cells and expressions."""
        cdef int k, c, n = self.weights.count
        for k in range(n):
            self.w[self.weights.at[k]] = self.mean_of(self.weights.at[2 * n + k], self.weights.at[n + k], t, 1e18)
        if hazards_too:
            for k in range(self.hazards.count):
                c = self.hazards.at[k]
                self.w[self.mean[c]] = self.mean_of(self.personal[c], self.source[c], t, SAMPLE)

    cdef double mean_of(self, int which, int cell, double t, double most) noexcept nogil:
        cdef Vector* members = &self.members[cell]
        cdef Py_ssize_t count = <Py_ssize_t>fmin(members.count, most), i
        cdef double total = 0
        cdef int p
        for i in range(count):
            p = (<int*>members.items)[(2 * i + 1) * members.count // (2 * count)]
            total += self.checked(which, self.value(which, p, cell, t, NULL), INFINITY, t)
        return total / count if count else 0

    cdef void before_report(self) noexcept nogil:
        if self.weights.count or self.hazards.count:
            memcpy(self.middle, self.y, self.full_size * sizeof(double))
            self.evaluate(self.clock.t, self.middle, self.scratch)
            self.measure(self.clock.t, True)
            self.measured_at = self.clock.t

    cdef void leap(self, double t, double end) noexcept nogil:
        """The hazards' means guide the guess at the step's middle. Those of the last mark do, reported or not."""
        cdef int k, c
        cdef bint is_at_mark = t == self.start or self.marks[self.mark - 1] >= t - self.epsilon
        if is_at_mark and self.measured_at != t:
            self.before_report()
        for k in range(self.hazards.count):
            c = self.hazards.at[k]
            self.guide[c] = self.w[self.mean[c]] = self.w[self.mean[c]] if is_at_mark else self.guide[c]
        self.measure(t, self.means_each_step)
        TauLeap.leap(self, t, end)

    cdef void change(self, double h) noexcept nogil:
        cdef int cell
        cdef Py_ssize_t i, count
        cdef Candidate* candidates
        self.candidates.count = self.visits = 0
        for cell in range(self.people):
            if self.is_recorded[cell]:
                self.bound_cell(cell, self.is_stale)
                if self.total[2 * cell] * h > MOST_EVENTS_EACH / 100 and self.members[cell].count:
                    self.fail(0, TOO_MANY, 0, self.total[2 * cell] * h * self.members[cell].count, self.opened)
                self.use_stream(PICKING, cell)
                self.pick(cell, 0, self.low_hazard[cell], self.total[2 * cell + 1] * h, -1)
                self.pick(cell, self.low_hazard[cell], self.members[cell].count, self.total[2 * cell] * h, -1)
        self.is_stale, candidates, count, cell = False, <Candidate*>self.candidates.items, self.candidates.count, -1
        for i in range(count):
            if i + AHEAD < count:
                self.fetch(candidates[i + AHEAD].person)
                prefetch(candidates[i + AHEAD].item)
            if self.record(candidates[i].person).cell != cell:
                cell = self.record(candidates[i].person).cell
                self.use_stream(WALKING, cell)
            self.live(candidates[i].person, candidates[i].time, candidates[i].pick)
            if not self.ok or self.cancelled[0]:
                return
        self.change_counts(h)
        self.finish_step()

    cdef Py_ssize_t pick(self, int cell, int low, int high, double exposure, int channel) noexcept nogil:
        """Lays the members' exposures end to end, so that one waiting time gives both the person and the moment."""
        cdef Vector* members = &self.members[cell]
        cdef Py_ssize_t first = self.candidates.count, position = low - 1, i
        cdef double gap, h = self.closes - self.opened, spacing = 1 / exposure
        cdef Candidate* candidate
        while exposure > 0 and position + 1 < high and self.ok:
            gap = waiting(&self.stream) * spacing
            if position + 1 + gap >= high:
                break
            position += 1 + <Py_ssize_t>gap
            candidate = <Candidate*>self.push(&self.candidates, sizeof(Candidate))
            if candidate != NULL:
                candidate[0] = Candidate(self.opened + h * (gap - <Py_ssize_t>gap), unit(&self.stream), position, channel, NULL)
        candidate = <Candidate*>self.candidates.items
        for i in range(first, self.candidates.count):
            candidate[i].item = <int*>members.items + candidate[i].person
            candidate[i].person = candidate[i].item[0]
        return self.candidates.count - first

    cdef inline double next_candidacy(self, int p, double t) noexcept nogil:
        cdef double total = self.total[2 * self.record(p).cell + self.is_low_hazard(p)], u = unit(&self.stream)
        # Most people have none in the rest of the step, which this sees without a logarithm.
        return INFINITY if u >= total * (self.closes - t) else t - log1p(-u) / total

    cdef void walk(self, int p, double t) noexcept nogil:
        cdef double upcoming = self.next_candidacy(p, t)
        if upcoming < self.closes or (self.has_timers and self.timer(p).deadline <= self.closes + self.epsilon):
            self.live(p, upcoming, unit(&self.stream))

    cdef void live(self, int p, double t, double pick) noexcept nogil:
        """Follows one person to the end of the step, from a candidate event at t."""
        cdef int events
        for events in range(MOST_EVENTS_EACH):
            if self.has_timers and self.timer(p).deadline <= fmin(t, self.closes + self.epsilon):
                t = fmax(self.timer(p).deadline, self.opened)
                if not self.meet_deadline(p, t):
                    return
            elif t > self.closes or not self.ok or not self.try_hazard(p, t, pick):
                return
            t, pick = self.next_candidacy(p, t), unit(&self.stream)
        self.fail(0, TOO_MANY, 0, MOST_EVENTS_EACH, self.opened)

    cdef inline bint try_hazard(self, int p, double t, double pick) noexcept nogil:
        """False if the record is gone."""
        cdef int cell = self.record(p).cell, tier = self.is_low_hazard(p), k, c, which
        pick *= self.total[2 * cell + tier]
        for k in range(self.leaving.first[cell], self.leaving.first[cell + 1]):
            c = self.leaving.at[k]
            if pick < self.hazard[2 * c + tier]:
                which = self.personal[c]
                if which < 0 or pick < self.w[self.factor[c]] * self.checked(
                    which, self.value(which, p, cell, t, NULL), INFINITY, t
                ):
                    return self.take(p, c, t)
                self.demote(p, t)
                break
            pick -= self.hazard[2 * c + tier]
        return True

    cdef bint meet_deadline(self, int p, double t) noexcept nogil:
        cdef Timer timer = self.timer(p)[0]
        cdef int cell = self.record(p).cell
        self.timer(p).deadline = -INFINITY
        if timer.deadline == timer.due:
            self.timer(p).due = INFINITY
            return self.take(p, self.channel_of(cell, timer.flow), t)
        if self.has_ties:
            self.taking(p, -1, -1, t)
        self.delist(p)
        if timer.deadline == timer.leaves:
            self.leaves(p, -1, t)
            return False
        if not self.enlist(p, self.older[cell]):
            return False
        self.set_deadline(p)
        return True

    cdef int choose_branch(self, int p, int c, double t) noexcept nogil:
        cdef int first = self.first_branch[c], end = self.first_branch[c + 1], b, k, which = -1
        cdef const int* own = self.levels + self.source[c] * self.strata if p >= 0 else NULL
        cdef double total = 0
        if end - first == 1 and self.personal_share[first] < 0:
            return first
        for b in range(first, end):
            if self.personal_share[b] >= 0:
                which = self.personal_share[b]
                for k in range(self.strata):
                    self.merged[k] = own[k] if own[k] >= 0 else self.levels[self.target[b] * self.strata + k]
                total += self.checked(which, self.value_at(which, p, self.merged, t, NULL), 1, t)
            else:
                total += fmax(self.w[self.share[b]], 0)
            self.shares[b] = total
        if which >= 0 and fabs(total - 1) > 1e-9:
            self.fail(0, BAD_SHARES, which, total, t)
        total *= unit(&self.stream)
        for b in range(first, end - 1):
            if total < self.shares[b]:
                return b
        return end - 1

    cdef bint take(self, int p, int c, double t) noexcept nogil:
        """One person takes a flow. False if their record is gone."""
        cdef int cell = self.record(p).cell, b = -1, target = cell if self.kind[c] == STEP else -1
        self.flowed[c] += 1
        if self.first_branch[c] < self.first_branch[c + 1]:
            b = self.choose_branch(p, c, t)
            target = self.target[b]
        if self.has_ties:
            self.taking(p, c, target, t)
        self.delist(p)
        if target < 0 or not self.is_recorded[target]:
            if target >= 0:
                self.y[target] += 1
                self.arrivals[target] += 1
            self.leaves(p, c, t)
            return False
        if self.stored:
            self.restart_clocks(p, c, t)
            if b >= 0 and (self.band[target] != self.band[cell] or self.is_newborn[b]):
                self.attributes_of(p)[0] = self.birth_in(target, t, self.is_newborn[b])
        if not self.enlist(p, target):
            return False
        if self.has_timers and b >= 0:
            if self.compartment[target] != self.compartment[cell] or (target == cell and self.restarts[b]):
                self.start_duration(p, t)
            self.set_deadline(p)
        return True

    cdef void spawn(self, int cell, double count, int c, int b) noexcept nogil:
        """Gives records to people who arrive from outside or from a count."""
        cdef int i
        cdef Stream shared = self.stream  # put back, so that how many there are does not shift later draws
        if count > 1e6 and not self.make_room(self.records.count + count):
            return
        reseed(&self.stream, keyed(<uint64_t>(unit(&self.stream) * 2.0 ** 53), b))
        for i in range(<int>count):
            self.arrive(c, b, self.opened + (self.closes - self.opened) * unit(&self.stream))
        self.stream = shared

    cdef inline void arrive(self, int c, int b, double t) noexcept nogil:
        cdef int p = self.create(self.target[b], t, self.birth_in(self.target[b], t, self.is_newborn[b]), c)
        if p >= 0:
            if self.has_ties:
                self.taking(p, c, self.target[b], t)
            self.walk(p, t)

    cdef void move_people(self, double t, int first, int end) noexcept nogil:
        self.candidates.count = 0
        memcpy(self.middle, self.y, self.full_size * sizeof(double))
        TauLeap.move_people(self, t, first, end)

    cdef double choose_movers(self, int c) noexcept nogil:
        if not self.is_recorded[self.source[c]]:
            return TauLeap.choose_movers(self, c)
        return self.pick(self.source[c], 0, self.members[self.source[c]].count, -log1p(-fmin(self.w[self.rate[c]], 1)), c)

    cdef void make_moves(self, double t, int first, int end) noexcept nogil:
        cdef Py_ssize_t i
        cdef Candidate* chosen = <Candidate*>self.candidates.items
        for i in range(self.candidates.count):
            if self.ok:
                self.take(chosen[i].person, chosen[i].channel, t)
        TauLeap.make_moves(self, t, first, end)
