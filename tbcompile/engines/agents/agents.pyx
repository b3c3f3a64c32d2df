# The agent engine. Each class builds on the one before, from the stochastic engine's TauLeap. Hazards runs agents
# who mix at random, and AgentSimulation those who have groups, lineage or event hooks.
include "simulation.pxi"
include "support.pxi"
include "tau_leap.pxi"
include "records.pxi"
include "agents.pxi"
include "hazards.pxi"
include "slots.pxi"
include "contacts.pxi"
include "hooks.pxi"
