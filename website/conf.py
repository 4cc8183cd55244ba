"""How Sphinx makes a site of docs/. The pages themselves hold nothing but Markdown."""

import re

from lctl import __version__

project, version, author = "lctl", __version__, "the lctl developers"
extensions = ["myst_nb", "sphinx-mathjax-offline"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "force"
nb_execution_timeout = 300
nb_execution_raise_on_error = True
nb_execution_show_tb = True
# Otherwise the −− of a state's name would become a dash.
smartquotes = False
highlight_language = "text"
html_theme = "furo"
html_title = "lctl"
html_show_copyright = False
html_static_path = html_css_files = ["tables.css"]


def add_contents(app, page, source):
    """The side bar follows the headings and lists of the index."""
    if page != "index":
        return
    for section in source[0].split("\n## ")[1:]:
        pages = "\n".join(re.findall(r"^- \[.*?\]\((.*?)\)", section, re.MULTILINE))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {section.splitlines()[0]}\n\n{pages}\n```\n"


def setup(app):
    app.connect("source-read", add_contents)
