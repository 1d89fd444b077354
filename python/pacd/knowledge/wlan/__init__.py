"""802.11, and the protocols that it carries."""

from .protocol import Wlan

__all__ = ["Wlan"]
