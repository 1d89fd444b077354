# SPDX-License-Identifier: GPL-3.0-or-later
# The packages whose names are public. Type checkers and editors read this list, and so does __init__.py at run time.
# A name is looked for in this order, so the packages that load quickly come first.
# ruff: noqa: F403, I001

from .errors import *
from .prediction import *
from .codes import *
from .link import *
from .wlan import *
from .io import *
from .blocks import *
from .ccsds import *
from .knowledge import *
from .bpsk import *
from .sim import *
from .sim.theory import *
from .gui import *

__version__: str
