# The agent engine's runtime, which knows no model and is compiled once. A model's own steps are emitted with its
# kernel, and reached through steps.pxi.
cimport cython

include "simulation.pxi"
include "support.pxi"
include "tau_leap.pxi"

# Containers. Each stands alone.
include "memory.pxi"
include "store.pxi"
include "packed_rows.pxi"
include "event_queue.pxi"
include "weighted_sampler.pxi"
include "contact_graph.pxi"

# What happens to people. Each file is one concern: its part of a run's state, and functions of the simulation.
include "people.pxi"
include "flows.pxi"
include "hazards.pxi"
include "contacts.pxi"
include "hooks.pxi"
include "campaigns.pxi"
include "capacities.pxi"
include "residents.pxi"
include "tallies.pxi"
include "bulk.pxi"
include "events.pxi"
include "wiring.pxi"
include "agent_simulation.pxi"
