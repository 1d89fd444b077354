"""Protocol-assisted channel decoding. Everything public is named here, as `pacd.NAME`."""

from .blocks import *
from .codes import *
from .errors import *
from .io import *
from .knowledge import *
from .prediction import *
from .receiver import *
from .sim import *
from .wlan import *

__version__ = "1.0.0"
