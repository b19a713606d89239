"""Sphinx's settings. The site loads nothing from the network, and its search works from plain files."""

from importlib.util import find_spec

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util.inspect import signature, stringify_signature

import jacd

project, release = "gr-jacd", jacd.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # they would turn a flag's two hyphens into a dash

default_role = "code"  # docstrings quote names as Markdown does
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
napoleon_use_ivar = True
if not find_spec("gnuradio.gr"):
    autodoc_mock_imports = ["gnuradio", "pmt", "PyQt5", "matplotlib.backends.backend_qtagg"]

html_theme, html_title = "furo", f"gr-jacd {release}"
html_math_renderer = "mathml"
html_static_path, html_css_files = ["site.css"], ["site.css"]
html_show_copyright = html_show_sourcelink = html_copy_source = False


def _inline(translator, node):
    translator.body.append(convert(node.astext()))
    raise nodes.SkipNode


def _displayed(translator, node):
    translator.body.append(f'<div class="math">{convert(node.astext(), display="block")}</div>')
    raise nodes.SkipNode


def _own_signature(app, kind, name, thing, options, found, returns):
    """Without GNU Radio, a block would show the signature of its mock base."""
    if kind == "class" and found == "(*args, **kwargs)":
        own = signature(thing.__init__, bound_method=True)
        return stringify_signature(own, show_annotation=False, show_return_annotation=False), None


def setup(app):
    app.connect("autodoc-process-signature", _own_signature)
    # Browsers set MathML themselves, so formulas need no script and no font from elsewhere.
    app.add_html_math_renderer("mathml", (_inline, None), (_displayed, None))
