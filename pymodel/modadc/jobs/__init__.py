"""Run many independent jobs, on the local cores or a Dask cluster."""

from modadc.jobs.runner import Jobs

__all__ = ["Jobs"]
