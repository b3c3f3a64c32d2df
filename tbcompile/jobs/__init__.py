"""Long jobs: cut into tasks, checkpointed, and run here or on a cluster."""

from tbcompile.jobs.ensemble import Ensemble
from tbcompile.jobs.job import Job, Progress

__all__ = ["Ensemble", "Job", "Progress"]
