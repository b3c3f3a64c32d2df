"""Long jobs: cut into tasks, checkpointed, and run here or on a cluster."""

from tbcompile.engines.jobs.job import Job, Progress
from tbcompile.engines.jobs.runners import Runners

__all__ = ["Job", "Progress", "Runners"]
