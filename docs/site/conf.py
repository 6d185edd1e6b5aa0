"""Sphinx's settings. `python run.py docs` gathers the sources and builds the site."""

import re

from spatemp_lab import __version__

project = "spatemp-lab"
release = __version__
html_title = f"spatemp-lab {release}"
html_show_copyright = html_show_sourcelink = html_copy_source = False

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
]
html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["site.css"]
copybutton_selector = ":is(.highlight-python, .highlight-ipython3, .highlight-sh) pre"

myst_heading_anchors = 4
nb_execution_mode = "off"  # the lessons are saved with their outputs
nb_code_prompt_show, nb_code_prompt_hide = "Show the solution", "Hide the solution"

default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings say what each parameter takes
napoleon_custom_sections = [("Keywords of fit", "params_style")]
napoleon_use_param = False  # types are in plain words, which are no links
napoleon_use_ivar = True
add_module_names = True
toc_object_entries_show_parents = "hide"


def keep_bars(app, what, name, value, options, lines):
    """In our docstrings |α| is an absolute value, which Sphinx would take for a substitution."""
    lines[:] = [
        line if ">>>" in line or "``" in line else re.sub(r"(^|[\s(/])\|(?=\S)", r"\1\\|", line)
        for line in lines
    ]


def setup(app):
    app.connect("autodoc-process-docstring", keep_bars)
