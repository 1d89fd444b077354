"""From frames seen to priors and hypotheses. It knows no decoder."""

from .layout import Behaviour, Body, HeaderField, Layout, Situation
from .learner import Knowledge
from .protocol import FrameProtocol

__all__ = ["Behaviour", "Body", "FrameProtocol", "HeaderField", "Knowledge", "Layout", "Situation"]
