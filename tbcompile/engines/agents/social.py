"""The tables of routes, event hooks and replacement, for agents who have a social world or a log."""

from collections.abc import Collection

import numpy as np

from tbcompile.engines.agents.setup import AgentSetup, number_of
from tbcompile.engines.constants import Venue
from tbcompile.engines.plan import Plan
from tbcompile.engines.stochastic.setup import grouped, table
from tbcompile.ir.people import Route
from tbcompile.ir.program import Program
from tbcompile.spec.world import layer_names, link_names


def is_social(program: Program) -> bool:
    agents, people = program.spec.agents, program.people
    replaces = any(flow.replaced_by for _, flow in program.spec.all_flows())
    has_world = agents.groups or agents.networks or agents.population
    return bool(has_world or people.routes or people.hooks or people.statistics or replaces)


class SocialSetup(AgentSetup):
    def __init__(self, plan: Plan, step: float, threads: int, logged: Collection[str]) -> None:
        super().__init__(plan, step, threads)
        program = self.program
        self.most_records /= 3
        self.layers = layer_names(program.spec.agents.groups, program.spec.agents.population)
        self.links = link_names(program.spec.agents.networks)
        listed = {listing.among for hook in program.people.hooks for listing in hook.listings}
        self.keeps_lineage = bool(logged) or "infectees" in listed
        infections = {transition.flow for transition in program.transitions if transition.routes}
        self.is_infection = table(flow in infections for flow in [*self.flows, ""])
        self.is_logged = table(flow in logged for flow in [*self.flows, ""])
        entries = dict(program.spec.all_flows())
        written = [entries.get(flow) for flow in [*self.flows, ""]]
        channel_of = {self.flows[flow]: at for at, flow in enumerate(self.flow) if flow < len(self.flows)}
        replacements = (channel_of[flow.replaced_by] if flow and flow.replaced_by else -1 for flow in written)
        self.replacement = table(replacements)[self.flow]
        self.swaps = table(bool(flow and flow.swap) for flow in written)[self.flow]
        self._describe_routes()
        self._describe_hooks()

    def _venue(self, name: str) -> tuple[int, int]:
        if name in self.layers:
            return Venue.GROUP, self.layers.index(name)
        if name in self.links:
            return Venue.NETWORK, self.links.index(name)
        return Venue[name.upper()], 0

    def _route_row(self, route: Route) -> tuple[int, ...]:
        venue = self._venue(route.within if route.distance is None else "place")
        if route.weight is None:
            return (*venue, route.pairwise, -1, -1)
        trait = self.program.people.traits[list(self.program.spec.agents.traits)[route.weight]]
        return (*venue, route.pairwise, 1 + route.weight, trait.number)

    def _describe_routes(self) -> None:
        program, channels, routes = self.program, self.channels, self.program.people.routes
        self.routes = table(map(self._route_row, routes), 5)
        self.infectiousness = np.full((self.layout.people_size, len(routes)), -1, np.int32)
        for number, route in enumerate(routes):
            for compartment, expression in route.infectiousness:
                self.infectiousness[self.layout.offsets(compartment), number] = expression.number
        rows = (
            (channels.source[channel] * len(routes) + route, channel, expression.number)
            for channel, transition in enumerate(channels.transition)
            for route, expression in program.transitions[transition].routes.items()
        )
        exposures = table(rows, 3)
        self.exposed = grouped(exposures[:, 0], exposures[:, 1:], self.infectiousness.size)

    def _describe_hooks(self) -> None:
        hooks = self.program.people.hooks
        steps = [(number, step) for number, hook in enumerate(hooks) for step in hook.steps]
        row_of = {None: -1} | {step.name: order for order, (_, step) in enumerate(steps)}
        flow_of = self.flows.index
        self.steps = table(
            (flow_of(step.name), number_of(step.delay), row_of[step.then], row_of[step.otherwise], hook)
            for hook, step in steps
        )
        self.opening = table(flow_of(hook.steps[0].name) for hook in hooks)
        self.skips_screened = table(hook.skip_screened for hook in hooks)
        triggers = table(((flow_of(f), n) for n, hook in enumerate(hooks) for f in set(hook.trigger)), 2)
        self.triggered = grouped(triggers[:, 0], triggers[:, 1], len(self.flows) + 1)
        listings = [(number, listing) for number, hook in enumerate(hooks) for listing in hook.listings]
        owners = table(number for number, _ in listings)
        self.listings = grouped(owners, table(range(len(listings))), len(hooks))
        self.listing = table(
            (*self._venue(listing.among), row_of[listing.then], *map(number_of, listing.numbers))
            for _, listing in listings
        )
