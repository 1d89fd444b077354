"""Channels, error counts, sweeps, bounds and plots."""

from .channels import Channel
from .counts import ErrorCounts, Estimate

__all__ = ["Channel", "ErrorCounts", "Estimate"]
