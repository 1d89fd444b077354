# SPDX-License-Identifier: GPL-3.0-or-later
"""The C++ kernels. NumPy arrays go in and out, and the GIL is released. Not public."""

import warnings
from importlib import import_module

import_module(".kernels", __name__)  # It adds every module of this package but `blocks`.

_simd = import_module(".simd", __name__)
if _simd.best_runnable_target() not in _simd.supported_targets():
    warnings.warn("gr-pacd was built for another processor, and is slow on this one. Run scripts/setup.", stacklevel=1)
