"""Channels, error counts, sweeps, bounds and plots."""

__all__: list[str] = []
