"""From frames seen to priors and hypotheses. It knows no decoder."""

from .learner import Knowledge

__all__ = ["Knowledge"]
