"""Sphinx's settings for the manual. The build needs no network."""

import contextlib
import io
import os
from unittest import mock

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

import fvr
from fvr._cli import main

project = "fvr"
release = fvr.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["deflist"]
myst_heading_anchors = 3
smartquotes_action = "D"  # dashes only, so that quoted values can be copied into code

default_role = "py:obj"
autodoc_default_options = {"member-order": "bysource"}
autodoc_typehints = "none"  # the docstrings give the types in words
napoleon_google_docstring = False
# These two keep several names under one description, as the docstrings have them.
napoleon_use_param = False
napoleon_custom_sections = [("Attributes", "params_style")]

html_theme = "furo"
html_title = f"fvr {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["manual.css"]
html_css_files = ["manual.css"]


class CommandHelp(SphinxDirective):
    """``.. command-help:: select`` shows what ``fvr select --help`` prints."""

    optional_arguments = 1

    def run(self) -> list[nodes.Node]:
        """Return the help as a block of plain text."""
        with (
            mock.patch.dict(os.environ, COLUMNS="80", NO_COLOR="1"),
            contextlib.redirect_stdout(io.StringIO()) as printed,
            contextlib.suppress(SystemExit),
        ):
            main([*self.arguments, "--help"])
        return [nodes.literal_block(text=printed.getvalue(), language="text")]


def setup(app: Sphinx) -> None:
    """Add the directive above."""
    app.add_directive("command-help", CommandHelp)
