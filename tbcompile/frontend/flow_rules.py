"""Which keys of a flow go together."""

from tbcompile.errors import Code, fault
from tbcompile.frontend.draft import Draft
from tbcompile.spec.dynamics import Flow

DRIVERS = ("rate", "count", "net", "coverage", "after", "event")


def require_coherent_flow(program: Draft, name: str, flow: Flow, hook: str | None) -> None:
    spec = program.spec
    given = [key for key in DRIVERS if getattr(flow, key) is not None]
    is_replacement = any(other.replaced_by == name for _, other in spec.all_flows())
    if is_replacement and (given or flow.source or hook):
        problem = "an entry that replaces leavers is in `flows`, and has only `to`"
        raise fault(Code.CONFLICT, problem, "Remove its other keys.")
    if len(given) != 1 and not is_replacement:
        problem = f"the flow has {' and '.join(given) or 'no rate'}"
        raise fault(Code.CONFLICT if given else Code.MISSING_KEY, problem, "Give one `rate`, or one `count`.")
    if not flow.source and not flow.to:
        raise fault(Code.MISSING_KEY, "the flow has neither `from` nor `to`", "Add one or both.")
    if flow.net is not None and not flow.to:
        raise fault(Code.MISSING_KEY, "a `net` flow needs `to`", "Name the compartment that arrivals enter.")
    if not flow.source and given and given[0] not in ("count", "net", "event"):
        problem = f"an entry has no people for `{given[0]}` to act on"
        raise fault(Code.CONFLICT, problem, "Add `from`, or use `count`.")
    if flow.per is not None and flow.rate is None and flow.count is None and flow.net is None:
        raise fault(Code.NO_EFFECT, "`per` applies to a rate or a count", "Remove it.")
    if flow.coverage is not None:
        window = spec.interventions[hook] if hook else None
        if window is None or (window.end is None and window.duration is None):
            problem = "`coverage` is reached over a window, which this flow lacks"
            raise fault(Code.CONFLICT, problem, "Put it in an intervention that has `end` or `duration`.")
    if flow.after is not None and hook:
        problem = "a duration starts as a person arrives, so it cannot be one of an intervention's flows"
        remedy = "Move it to `flows`. For a window, write after: where(2020 <= t < 2025, 0.5, 1e9)."
        raise fault(Code.CONFLICT, problem, remedy)
    if flow.event is not None and (hook or flow.source or spec.agents.population is None):
        problem = "`event` needs agents.population, and takes no `from`"
        raise fault(Code.CONFLICT, problem, "Correct the flow.")
    if flow.event is not None and sum(other.event == flow.event for other in spec.flows.values()) > 1:
        raise fault(Code.CONFLICT, f"two flows act on {flow.event}", "Use one, with shares.")
    if flow.swap and flow.replaced_by is None:
        raise fault(Code.NO_EFFECT, "`swap` needs `replaced_by`", "Add it, or remove `swap`.")
    if flow.replaced_by is not None:
        if flow.replaced_by not in spec.flows:
            raise program.resolver.unknown("flow", flow.replaced_by, spec.flows)
        if flow.to or spec.agents.population:
            problem = "only exits are replaced, and not in a `population`"
            raise fault(Code.CONFLICT, problem, "Remove `replaced_by`.")
