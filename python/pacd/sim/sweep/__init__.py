"""Sweeps: their parameters, how their work is shared out, and their results."""
