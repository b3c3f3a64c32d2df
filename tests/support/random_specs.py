"""Seeded random specs that use most of the language, with rates that stay valid."""

import random

START, END = 10, 13
STRATA = {
    "place": {"levels": ["north", "south", "east"]},
    "sex": {"levels": ["female", "male"]},
    "age": {"bands": [0, 2, 7]},
}
COMPARTMENTS = ["S", "E", "I", "N"]


def random_spec(seed, people=1000, is_closed=False):
    return SpecMaker(seed, people, is_closed).spec


class SpecMaker:
    def __init__(self, seed, people, is_closed):
        self.random = random.Random(seed)
        self.people = people
        self.common = self.random.sample(sorted(STRATA), self.random.choice([1, 2, 2]))
        self.partial = self.random.sample(COMPARTMENTS[1:], self.random.choice([1, 2]))
        strata = [(name, STRATA[name]) for name in self.common]
        strata.insert(self.random.randrange(3), ("organ", {"levels": ["lung", "bone"], "only": self.partial}))
        sections = ("parameters", "series", "let", "transmission", "flows", "interventions", "outputs")
        self.spec = {
            "time": {"start": START, "end": END},
            "strata": dict(strata),
            "compartments": COMPARTMENTS,
        }
        self.spec |= {section: {} for section in sections}
        self.hookable = []
        self.spec["initial"] = {c: self.by_level(self.axes(c), people / 2, people) for c in COMPARTMENTS}
        self.add_transmission()
        self.add_flows()
        if not is_closed:
            self.add_entries_and_exits()
        self.add_interventions()
        self.add_outputs()

    def axes(self, compartment):
        return self.common + ["organ"] * (compartment in self.partial)

    def levels(self, stratum):
        entry = self.spec["strata"][stratum]
        return [str(level) for level in entry.get("levels") or entry["bands"]]

    def some(self, items):
        return self.random.sample(items, self.random.randint(0, len(items)))

    def by_level(self, axes, low, high):
        if not axes:
            return round(self.random.uniform(low, high), 3)
        return {level: self.by_level(axes[1:], low, high) for level in self.levels(axes[0])}

    def add(self, section, entry):
        name = f"{section[:3]}_{len(self.spec[section])}"
        self.spec[section][name] = entry
        return name

    def parameter(self, axes, low=0.1, high=0.6):
        return self.add("parameters", self.by_level(axes, low, high))

    def level(self, stratum):
        level = self.random.choice(self.levels(stratum))
        return level if stratum == "age" else self.random.choice([level, f"{stratum}.{level}"])

    def selection(self, axes):
        stratum = self.random.choice(axes)
        if stratum == "age":
            return self.random.choice(["age >= 2", "age < 7", "age == 2"])
        return "north, east" if stratum == "place" and self.random.random() < 0.5 else self.level(stratum)

    def moment(self):
        return START + self.random.randrange(10) / 4

    def series(self, axes):
        def points():
            return {self.moment(): self.by_level([], 0, 0.8) for _ in range(3)}

        given = {level: points() for level in self.levels(axes[0])} if axes else points()
        name = self.add("series", {"points": given, "interpolation": self.random.choice(["linear", "step"])})
        return self.random.choice([name, f"{name}(t - 0.5)"])

    def term(self, axes):
        """An expression from 0 to about 1."""
        axes, compartment = self.some(axes), self.random.choice(COMPARTMENTS)
        match self.random.randrange(7):
            case 0:
                return self.series(axes[:1])
            case 1:
                return f"(1 + {self.random.choice(['sin', 'cos', 'tanh'])}(t - 11)) / 2"
            case 2:
                kept = [axis for axis in axes if axis in self.axes(compartment)]
                total = f"sum({compartment}, by=[{', '.join(kept)}])" if kept else f"sum({compartment})"
                return f"{total} / ({self.people} + {total})"
            case 3:
                stratum = self.random.choice(self.common)
                return (
                    f"{self.parameter([stratum, *(a for a in axes if a != stratum)])}[{self.level(stratum)}]"
                )
        self.hookable.append(self.parameter(axes))
        return self.hookable[-1]

    def rate(self, axes):
        forms = [
            "{a}",
            "{a} * {b}",
            "({a} + {b}) / 2",
            "exp(-({a})) * {p}",
            "log(1 + {a})",
            "{p} ^ (1 + {a})",
        ]
        forms += ["sqrt({p} + {a})", "({a}) ** 2", "min({p}, 0.3) * {a}", "max({p}, 0.3, {q}) / (1 + {a})"]
        forms += [
            "where({p} > 0.3 and not {q} >= 0.5, {a}, {b})",
            "abs({p} - {q}) + ({p} < 0.2 or {q} < 0.2)",
        ]
        form = self.random.choice(forms)
        parts = {key: self.term(axes) for key in "ab" if f"{{{key}}}" in form}
        parts |= {key: self.parameter(self.some(axes)) for key in "pq" if f"{{{key}}}" in form}
        text = form.format(**parts)
        return self.add("let", text) if self.random.random() < 0.5 else f"({text})"

    def add_transmission(self):
        factors = [self.rate(self.common)]
        for stratum in self.some(self.common):
            own, theirs = self.parameter([stratum]), self.parameter([stratum])
            forms = [f"same({stratum})", f"where(same({stratum}), {own}, other({theirs}))"]
            forms += [
                f"({own} * same({stratum}) + other({self.rate([stratum])}))",
                f"exp(-{own} * other({theirs}))",
            ]
            factors.append(self.random.choice(forms))
        weights = {c: self.rate(self.axes(c)) for c in self.random.sample(COMPARTMENTS, 2)}
        self.spec["transmission"]["force"] = {"infectiousness": weights, "contacts": " * ".join(factors)}

    def destinations(self, axes):
        """Shares for people who are divided by `axes`: the last destination takes the rest."""
        *first, last = self.random.sample(COMPARTMENTS, self.random.choice([1, 2]))
        to = {}
        for name in first:
            new = [axis for axis in self.axes(name) if axis not in axes]
            to[name] = self.parameter(new + self.some(axes), 0.01, 0.05 if len(new) > 1 else 0.3)
        fixed = [axis for axis in self.axes(last) if axis not in axes or self.random.random() < 0.15]
        fixed = [axis for axis in fixed if axis != "age" or axis not in axes]
        key = f"{last}[{', '.join(map(self.level, fixed))}]" if fixed else last
        return to | {key: "rest"} if to else key

    def movement(self):
        sources = self.random.sample(COMPARTMENTS, self.random.choice([1, 1, 2]))
        axes = [axis for axis in self.axes(sources[0]) if axis in self.axes(sources[-1])]
        return sources, axes, self.destinations(axes)

    def add_flows(self):
        flows = self.spec["flows"]
        flows["infection"] = {"from": "S", "to": self.destinations(self.common), "rate": "force"}
        for _ in range(4):
            sources, axes, to = self.movement()
            if self.random.random() < 0.4:
                sources[0] += f"[{self.selection(axes)}]"
            self.add("flows", {"from": sources, "to": to, "rate": self.rate(axes)})

    def add_entries_and_exits(self):
        flows = self.spec["flows"]
        axes = [axis for axis in self.some(self.common) if axis != "age"]
        flows["entry"] = {"to": self.destinations(axes), "count": f"{self.parameter(axes)} * sum(S) / 9"}
        flows["removal"] = {"from": "E", "count": self.by_level(self.axes("E"), 0, self.people / 1e3)}
        flows["death"] = {"from": "all", "rate": f"{self.rate(self.common)} / 4"}

    def window(self):
        start = self.moment()
        window = self.random.choice([{}, {"end": start + 1.25}, {"every": 1.25, "duration": 0.5}])
        window |= self.random.choice([{}, {"ramp": 0.25}])
        return {"start": start, **window, **self.random.choice([{}, {"where": self.selection(self.common)}])}

    def add_interventions(self):
        changed = self.changed = self.random.choice(self.hookable or [self.parameter([])])
        self.add("interventions", {**self.window(), "multiply": {changed: self.parameter([], 0.2, 1.5)}})
        self.add("interventions", {**self.window(), "set": {changed: self.by_level([], 0, 1)}})
        sources, axes, to = self.movement()
        window = self.window()
        driver = self.random.choice(["rate", "coverage"]) if window.keys() & {"end", "duration"} else "rate"
        flow = {"from": sources, "to": to, driver: self.parameter(self.some(axes))}
        self.add("interventions", {**window, "flows": {"campaign": flow}})
        sources, axes, to = self.movement()
        move = {"from": sources, "to": to, "share": self.parameter(self.some(axes))}
        times = {"start": self.moment(), **self.random.choice([{}, {"every": 0.75}])}
        self.spec["interventions"]["sweep"] = {**times, "move": move}
        everything = {"interventions": list(self.spec["interventions"]), "parameters": {changed: 0.45}}
        self.spec["scenarios"] = {"everything": everything}

    def add_outputs(self):
        def counted():
            return self.random.choice([*self.spec["flows"], "campaign", "sweep", *COMPARTMENTS])

        def flow():
            return self.random.choice(list(self.spec["flows"]))

        stratum, decay = self.common[0], self.parameter(self.some(self.common))
        self.spec["outputs"] = {
            "rate": f"{flow()} * {self.rate(self.common)}",
            "pressure": "force",
            "changed": self.changed,
            "selected": f"sum({flow()}[{self.selection(self.common)}]) + sum({flow()})",
            "one_level": f"{flow()}[{self.level(stratum)}]",
            "so_far": f"cumulative({counted()})",
            "yearly": f"period(sum({counted()}, by={stratum})) / period(sum(S))",
            "swept": "period(sum(sweep) + sum(campaign))",
            "present_value": f"discounted({self.rate(self.common)} * {counted()})",
            "fading": f"cumulative(cumulative({counted()}, decay={decay}, initial=5))",
        }
        self.spec["economics"] = {
            "discount": {"rate": 0.2, "reference": 9.5},
            "costs": {"care": f"{self.parameter([])} * sum({counted()})", "sweeps": "3 * sweep"},
            "effects": {"cases": "sum(infection)"},
        }
