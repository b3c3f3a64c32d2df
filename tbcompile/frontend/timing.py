"""When each intervention acts: its windows, repeats and ramps."""

from dataclasses import dataclass
from functools import partial

from tbcompile.errors import Code, fault
from tbcompile.frontend import selection
from tbcompile.frontend.draft import Draft
from tbcompile.ir.algebra import formula
from tbcompile.ir.graph import Selected
from tbcompile.ir.nodes import BEFORE, NOW, TIME, ZERO, Depends, Node, Role
from tbcompile.spec import syntax
from tbcompile.spec.dynamics import Intervention

_TIMES = ("start", "end", "every", "duration", "ramp", "ramp_down")
_OVERLAP = "each window runs into the next; set a shorter `duration`"

# What must not be negative, by the keys that it needs. The slack absorbs rounding in sums of years.
_RULES = (
    ("end", "end - start", "the intervention ends before it starts"),
    ("duration", "duration", "`duration` is negative"),
    ("ramp", "ramp", "`ramp` is negative"),
    ("ramp_down", "ramp_down", "`ramp_down` is negative"),
    ("every", "every - (last - first) / 1e6", "`every` is not positive, or gives over a million repeats"),
    ("ramp length", "length - ramp + 1e-9", "`ramp` is longer than the window"),
    ("every length", "every - length - fade + 1e-9", _OVERLAP),
)


@dataclass(frozen=True)
class Window:
    strength: Node  # from 0 to 1
    opens: Node  # 1 in the segment that starts as a window opens
    exposure: Node | None  # the integral of strength over one window
    selected: Selected


class Timing:
    def __init__(self, program: Draft) -> None:
        self.program, self.graph, self.resolver = program, program.graph, program.resolver

    def window(self, name: str) -> Window:
        return self.resolver.once((name, "window"), ("interventions", name), partial(self._window, name))

    def clock(self, key: str) -> Node:
        """The run's start, end or report_every."""
        given = getattr(self.program.spec.time, key)
        return self.resolver.once((f"time.{key}",), ("time", key), partial(self.resolver.fixed, given))

    def _window(self, name: str) -> Window:
        hook = self.program.spec.interventions[name]
        lasts = bool(hook.set or hook.multiply or hook.flows or hook.trigger)
        _require_coherent(hook, lasts)
        switch = self.graph.array(f"{name}_is_on", (), Role.INPUT, Depends.HOOK)
        self.program.switches[name] = switch
        keys = [key for key in _TIMES if getattr(hook, key) is not None]
        times = self.resolver.gather(partial(self._time, name, key) for key in keys)
        known = dict(zip(keys, times, strict=True))
        known |= dict(on=switch.ref, now=NOW, before=BEFORE, t=TIME, fade=known.get("ramp_down", ZERO))
        known |= dict(first=self.clock("start"), last=self.clock("end"))
        self.program.openings[name] = known.setdefault("start", known["first"])
        stops = "end" in known
        if "duration" in known:
            known["length"] = known["duration"]
        elif stops and lasts:
            # Here start and end are the first window, which any repeats copy.
            known["length"], stops = formula("end - start", **known), False
        self._add_checks(name, hook, known)
        self._add_openings(name, known, stops)
        with self.resolver.entry("interventions", name, "where"):
            items = syntax.parse_selection(hook.where) if hook.where is not None else ()
            selected = selection.as_sets(selection.pick(self.graph, items, self.graph.strata))
        opens = "on * (before < opens) * (opens <= now)" + (" * (opens < end - 1e-9)" if stops else "")
        exposure = None
        if "length" in known:
            exposure = formula("length + (fade - rise) / 2", rise=known.get("ramp", ZERO), **known)
        return Window(self._strength(name, known), formula(opens, **known), exposure, selected)

    def _time(self, name: str, key: str) -> Node:
        with self.resolver.entry("interventions", name, key):
            return self.resolver.fixed(getattr(self.program.spec.interventions[name], key), self.graph.strata)

    def _add_checks(self, name: str, hook: Intervention, known: dict[str, Node]) -> None:
        rules = [(rule, problem) for needs, rule, problem in _RULES if known.keys() >= set(needs.split())]
        if (hook.move or hook.is_campaign) and hook.every is None:
            rules.append(
                ("start - first", f"the {'move' if hook.move else 'campaign'} comes before the run starts")
            )
        for rule, problem in rules:
            node = formula(f"where(on, {rule}, 0)", **known)
            self.graph.check(node, ("interventions", name), Code.RANGE, problem, "Correct its times.")

    def _add_openings(self, name: str, known: dict[str, Node], stops: bool) -> None:
        """Adds when the latest window opens and closes, and makes the solver stop at every change."""
        known["opens"] = known["start"]
        breakpoints = ["opens"]
        if "every" in known:
            repeats = "floor(max(now - start, 0) / every)"
            if stops:
                repeats = f"min({repeats}, floor((end - start) / every - 1e-9))"
            opens = formula(f"start + every * max({repeats}, 0)", **known)
            known["opens"] = self.graph.define(f"{name}_opens", opens).ref
            breakpoints.append("opens + every")
        if "length" in known:
            known["closes"] = formula("min(opens + length, end)" if stops else "opens + length", **known)
            breakpoints += ["closes", "closes + fade"]
        if "ramp" in known:
            breakpoints.append("opens + ramp")
        for point in breakpoints:
            self.graph.add_breakpoint(formula(f"where(on, {point}, first)", **known))

    def _strength(self, name: str, known: dict[str, Node]) -> Node:
        height = "1"
        if "ramp" in known:
            height = "where(now < opens + ramp, min(max(t - opens, 0) / ramp, 1), 1)"
        if "ramp_down" in known:
            peak = "where(closes < opens + ramp, (closes - opens) / ramp, 1)" if "ramp" in known else "1"
            height = f"where(now < closes, {height}, {peak} * max(1 - max(t - closes, 0) / fade, 0))"
        active = "on * (opens <= now)" + (" * (now < closes + fade)" if "closes" in known else "")
        strength = formula(active if height == "1" else f"where({active}, {height}, 0)", **known)
        return self.graph.define(f"{name}_strength", strength).ref


def _require_coherent(hook: Intervention, lasts: bool) -> None:
    if not (lasts or hook.move or hook.steps):
        remedy = "Add set, multiply, flows, move, steps or trigger."
        raise fault(Code.NO_EFFECT, "the intervention does nothing", remedy)
    if not lasts:
        idle = [key for key in ("duration", "ramp", "ramp_down") if getattr(hook, key) is not None]
        if idle := idle or (["end"] if hook.end is not None and hook.every is None else []):
            what = "move" if hook.move else "campaign"
            raise fault(Code.NO_EFFECT, f"a {what} is instant, so `{idle[0]}` has no effect", "Remove it.")
    has_length = hook.duration is not None or hook.end is not None
    for key in ("every", "ramp_down"):
        if lasts and not has_length and getattr(hook, key) is not None:
            raise fault(Code.MISSING_KEY, f"`{key}` needs a window that ends", "Add `duration` or `end`.")
