"""A plain simulator of individuals, written from docs/agents.md. It shares no code with the package.

It has no steps or tiers. After every event it works out every person's every hazard afresh, and draws the
next event by Gillespie's direct method, unless something timed comes first. Hazards that fall between events
are thinned. It reads only the kinds of spec that random_agents.py writes.
"""

import functools
import math
import random
import re
from collections import Counter, deque

compiled = functools.cache(lambda text: compile(str(text).replace("^", "**"), "<spec>", "eval"))


def listed(given):
    return given if isinstance(given, list) else [given]


@functools.cache
def meets(compartment, place, *texts):
    return any(text in (compartment, "all", f"{compartment}[{place}]", f"all[{place}]") for text in texts)


class Person(dict):
    """The names that are a person's own: their traits, `place` and `time_since`."""

    __hash__, __eq__ = object.__hash__, object.__eq__


class Simulation:
    def __init__(self, spec, parameters, seed):
        self.spec, self.random, self.t = spec, random.Random(seed), 0.0
        self.flows, self.hooks, self.agents = spec["flows"], spec["interventions"], spec["agents"]
        self.people, self.timed, self.at_once, self.queue = [], [], deque(), []
        self.taken, self.weighted, self.cost = Counter(), Counter(), 0.0
        self.names = dict(parameters, exp=math.exp, min=min, max=max, out="out", prison="prison")
        self.names |= {name: name for name in self.flows} | dict.fromkeys(spec["compartments"], 0)
        self.names |= {
            "uniform": self.random.uniform,
            "where": lambda test, a, b: a if test else b,
            "sum": lambda x: x,
        }
        self.force_of = re.compile(rf"\b({'|'.join(spec['transmission'])})\b")
        places = [
            (key, place)
            for key, counts in spec["initial"].items()
            for place, n in counts.items()
            for _ in range(n)
        ]
        self.random.shuffle(places)
        size = int(self.value(self.agents["groups"]["household"]["size"], {}))
        for number, (compartment, place) in enumerate(places):
            self.add(compartment, place, number // size)
        for name, hook in self.hooks.items():
            if "trigger" not in hook:
                self.later(self.value(hook["start"], {}), 2, functools.partial(self.campaign, name))

    def value(self, text, person):
        return eval(compiled(text), self.names, person)

    def later(self, time, rank, action):
        self.timed.append((time, rank, self.random.random(), action))

    def add(self, compartment, place, household):
        person = Person(place=place)
        person.compartment, person.household, person.last, person.stays = compartment, household, {}, {}
        person.infectees, person.is_here = set(), True
        person["time_since"] = lambda flow: self.t - person.last.get(flow, -1e9)
        for name, text in self.agents["traits"].items():
            person[name] = self.value(text, person)
        for flow, starts in self.agents["time_since"].items():
            if compartment in starts:
                person.last[flow] = self.t - self.value(starts[compartment], person)
        self.people.append(person)
        self.names[compartment] += 1
        self.start_durations(person, is_new_stay=True)
        return person

    def is_in(self, person, sources):
        return meets(person.compartment, person["place"], *listed(sources))

    def start_durations(self, person, is_new_stay):
        for name, flow in self.flows.items():
            if "after" not in flow:
                continue
            if not self.is_in(person, flow["from"]):
                person.stays.pop(name, None)
            elif is_new_stay or name not in person.stays:
                person.stays[name] = stay = object()
                ending = functools.partial(self.end_duration, person, name, stay)
                self.later(self.t + self.value(flow["after"], person), 0, ending)

    def end_duration(self, person, name, stay):
        if person.is_here and person.stays.get(name) is stay:
            self.take(person, name, self.flows[name])

    def forces(self):
        """By route and venue: each source, and what they add to the force on every other person there."""
        forces = {}
        for name, route in self.spec["transmission"].items():
            venue = {"household": lambda p: p.household, "place": lambda p: p["place"]}.get(
                route["within"], lambda p: 0
            )
            sizes, sources = Counter(map(venue, self.people)), {}
            for source in self.people:
                if source.compartment in route["infectiousness"]:
                    strength = self.value(route["infectiousness"][source.compartment], source)
                    share = 1 if route.get("pairwise") else 1 / sizes[venue(source)]
                    sources.setdefault(venue(source), []).append((source, strength * share))
            forces[name] = venue, sources
        return forces

    def hazards(self):
        """Everything that can happen now: its rate, the person, the flow, and any infector."""
        forces = self.forces()
        for name, flow in self.flows.items():
            if "rate" not in flow:
                continue
            routes = self.force_of.findall(flow["rate"])
            self.names |= dict.fromkeys(routes, 0)
            for person in [person for person in self.people if self.is_in(person, flow["from"])]:
                yield (plain := self.value(flow["rate"], person)), person, name, None
                for route in routes:
                    venue, sources = forces[route]
                    if venue(person) in sources:
                        self.names[route] = self.value(self.spec["transmission"][route]["contacts"], person)
                        each, self.names[route] = self.value(flow["rate"], person) - plain, 0
                        for source, strength in sources[venue(person)]:
                            yield each * strength * (source is not person), person, name, source

    def choose(self, options, weights):
        return self.random.choices(options, weights)[0]

    def destination(self, person, to):
        if isinstance(to, dict):
            shares = {key: self.value(text, person) for key, text in to.items() if text != "rest"}
            shares |= {key: 1 - sum(shares.values()) for key in to if key not in shares}
            to = self.choose(list(shares), list(shares.values()))
        name, _, place = to.rstrip("]").partition("[")
        return name, place or person.get("place")

    def take(self, person, name, flow, infector=None, then=None, goal=None):
        """False if there was no room."""
        if not goal and any(entry[0] is person and entry[1] == name for entry in self.queue):
            return False
        is_exit = name in self.flows and "to" not in flow
        target, place = goal or (
            self.destination(person, flow["to"]) if "to" in flow else ("same", person["place"])
        )
        capacity = self.agents["capacities"]["beds"]
        is_full = self.queue or self.names[capacity["of"]] + 1 > self.value(capacity["places"], {})
        if target == capacity["of"] != person.compartment and is_full and not goal:
            if capacity["queue"] and not any(entry[0] is person for entry in self.queue):
                self.queue.append((person, name, flow, then))
            return False
        self.count(person, name)
        opened = [
            hook
            for hook in self.hooks
            if name in self.hooks[hook].get("trigger", ()) and self.opens(person, hook)
        ]
        if infector:
            infector.infectees.add(person)
        person.update({trait: self.value(text, person) for trait, text in flow.get("set", {}).items()})
        person.last[name], person["place"] = self.t, place
        if target != "same" or is_exit:
            self.names[person.compartment] -= 1
            if target != person.compartment:
                self.queue = [entry for entry in self.queue if entry[0] is not person]
        if target != "same":
            person.compartment = target
            self.names[target] += 1
        self.start_durations(person, is_new_stay=target != "same")
        for hook in opened:
            self.list_contacts(person, hook)
        if is_exit:
            self.people.remove(person)
            person.is_here = False
            if entry := flow.get("replaced_by"):
                self.count(self.add(*self.destination({}, self.flows[entry]["to"]), person.household), entry)
        return True

    def count(self, person, name):
        self.taken[name] += 1
        self.weighted[name] += person["frailty"] + min(person["time_since"]("infection"), 1)
        self.cost += self.names.get(f"price_of_{name}", 0) * (1 + person["tests"]) * self.discount(self.t)

    def discount(self, t):
        return (1 + self.spec["economics"]["discount"]) ** -t

    def opens(self, person, name):
        hook = self.hooks[name]
        is_open = self.t >= self.value(hook.get("start", 0), {})
        if is_open := is_open and self.random.random() < self.value(hook.get("probability", 1), person):
            self.count(person, name)
        return is_open

    def sample(self, units, selection, person):
        units = list(units)
        self.random.shuffle(units)
        return units[: int(self.value(selection.get("at_most", 1e9), person))]

    def list_contacts(self, person, name):
        hook, seen = self.hooks[name], set()
        for selection in hook["select"]:
            among = {
                "self": [person],
                "infectees": [other for other in self.people if other in person.infectees],
                "household": [p for p in self.people if p.household == person.household and p is not person],
            }[selection["among"]]
            for other in self.sample(among, selection, person):
                if (
                    self.random.random() < self.value(selection.get("probability", 1), person)
                    and other not in seen
                ):
                    seen.add(other)
                    self.at_once.append(
                        functools.partial(self.follow, other, hook, next(iter(hook["steps"])))
                    )

    def campaign(self, name):
        hook = self.hooks[name]
        if "every" in hook:
            self.later(self.t + self.value(hook["every"], {}), 2, functools.partial(self.campaign, name))
        move = hook.get("move", {"from": "all", "share": hook.get("probability")})
        chosen = [
            p
            for p in self.people
            if self.is_in(p, move["from"]) and self.random.random() < self.value(move["share"], p)
        ]
        (selection,) = hook.get("select", [{"among": "everyone"}])
        if selection["among"] == "household":
            homes = self.sample({person.household for person in self.people}, selection, {})
            chosen = [
                person for home in homes for person in self.sample(chosen, {}, {}) if person.household == home
            ]
        else:
            chosen = self.sample(chosen, selection, {})
        for person in chosen:
            if "move" in hook:
                self.take(person, name, move)
            else:
                self.at_once.append(functools.partial(self.enrol, person, name))

    def enrol(self, person, name):
        self.count(person, name)
        self.follow(person, self.hooks[name], next(iter(self.hooks[name]["steps"])))

    def follow(self, person, hook, name, has_waited=False):
        while name and person.is_here:
            step = hook["steps"][name]
            if "delay" in step and not has_waited and (delay := self.value(step["delay"], person)) > 0:
                return self.later(self.t + delay, 1, functools.partial(self.follow, person, hook, name, True))
            has_waited, then = (
                False,
                step.get("then") and functools.partial(self.follow, person, hook, step["then"]),
            )
            passes = self.is_in(person, step.get("from", "all"))
            passes = passes and self.random.random() < self.value(step.get("probability", 1), person)
            if passes and not self.take(person, name, step, then=then):
                if self.agents["capacities"]["beds"]["queue"]:
                    return None
                passes = False
            name = step.get("then" if passes else "else")
        return None

    def settle(self):
        capacity = self.agents["capacities"]["beds"]
        while True:
            if self.queue and self.names[capacity["of"]] + 1 <= self.value(capacity["places"], {}):
                person, name, flow, then = self.queue.pop(0)
                self.take(person, name, flow, goal=(capacity["of"], person["place"]))
                self.at_once.extend([then] if then else [])
            elif self.at_once:
                self.at_once.popleft()()
            else:
                return

    def advance(self, t):
        ill = [person for person in self.people if person.compartment == "I"]
        self.weighted["ill"] += sum(person["frailty"] for person in ill) * (t - self.t)
        rate = math.log(1 + self.spec["economics"]["discount"])
        self.cost += self.names["T"] * (self.discount(self.t) - self.discount(t)) / rate
        self.t = t

    def run(self, end):
        """Every hazard here falls or holds between events, so their total now bounds it until the next."""
        while True:
            bound = sum(event[0] for event in self.hazards())
            candidate = self.t + self.random.expovariate(bound) if bound > 0 else math.inf
            timed = min(self.timed, key=lambda entry: entry[:3], default=(math.inf,))
            self.advance(min(candidate, timed[0], end))
            if timed[0] <= min(candidate, end):
                self.timed.remove(timed)
                timed[3]()
            elif candidate > end:
                return self
            else:
                pick = self.random.random() * bound
                for rate, person, name, infector in self.hazards():
                    if (pick := pick - rate) < 0:
                        self.take(person, name, self.flows[name], infector)
                        break
            self.settle()
