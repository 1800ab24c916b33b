"""The site: sphinx-build -W docs build/site"""

import nbhom

project, release = "nbhom", nbhom.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
default_role = "literal"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_default_options = {
    "members": True,
    "inherited-members": "object, dict, tuple, int, IntEnum, BaseException",
}
# The docstrings give shapes and meanings where NumPy's style has types.
napoleon_use_param = False
napoleon_use_ivar = True
