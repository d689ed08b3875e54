"""Runs in worker processes, for the pages to follow. Nothing starts before the first use."""

from vss.web.jobs.in_worker import Update
from vss.web.jobs.scheduler import JobFailed, Jobs, Lane

jobs = Jobs()

__all__ = ["JobFailed", "Jobs", "Lane", "Update", "jobs"]
