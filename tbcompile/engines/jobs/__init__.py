"""Long jobs: cut into tasks, checkpointed, and run here or on a cluster."""

from tbcompile.engines.jobs.job import Job

__all__ = ["Job"]
