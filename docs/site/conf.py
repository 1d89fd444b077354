# SPDX-License-Identifier: GPL-3.0-or-later
"""Sphinx's settings for the manual. `scripts/site` builds it, and navigation.yml lists its pages."""

import sys
from pathlib import Path

from gnuradio import pacd

sys.path.insert(0, str(Path(__file__).parent))

project = "gr-pacd"
release = pacd.__version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_external_toc",
    "api_entries",
    "api_links",
    "api_pages",
    "api_stubs",
    "mathml",
    "notebook_pages",
]
exclude_patterns = ["site"]
external_toc_path = "site/navigation.yml"

# The pages are written as GitHub shows them.
myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
smartquotes_action = "D"  # Dashes only, since quotes in prose often belong to a Python string.
nb_execution_mode = "off"  # The tests run the notebooks.

napoleon_numpy_docstring = False
default_role = "code"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
python_maximum_signature_line_length = 90
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"gr-pacd {release}"
html_static_path = ["style.css"]
html_css_files = ["style.css"]
html_copy_source = False
html_show_copyright = False
html_math_renderer = "mathml"
html_show_search_summary = False  # A browser lets no local file read another.
