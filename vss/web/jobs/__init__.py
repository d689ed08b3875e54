"""Runs in worker processes, for the pages to follow. Nothing starts before the first use."""

from vss.web.jobs.scheduler import JobFailed, Jobs, Lane
from vss.web.jobs.worker import Update

jobs = Jobs()

__all__ = ["JobFailed", "Jobs", "Lane", "Update", "jobs"]
