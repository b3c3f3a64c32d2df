# The random engines. Each class builds on the one before: Counts is the stochastic engine, Hazards runs agents
# who mix at random, and Society those who have groups, lineage or event hooks.
include "course.pxi"
include "support.pxi"
include "counts.pxi"
include "records.pxi"
include "agents.pxi"
include "hazards.pxi"
include "seats.pxi"
include "contacts.pxi"
include "hooks.pxi"
