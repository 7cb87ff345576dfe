"""Draws equations as SVG when the manual is built, so that a reader needs no script or font."""

from html import escape

import ziamath
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

SIZE = 17  # Pixels, to go with the theme's text.


def _drawn(latex: str, *, inline: bool) -> str:
    """Return an equation as an SVG element that takes the text's colour and sits on its line."""
    equation = ziamath.Latex(latex, size=SIZE, inline=inline, color="currentColor")
    below = equation.getyofst() - 1  # The drawing has a margin of one pixel.
    extras = f'role="img" aria-label="{escape(latex)}" style="vertical-align: {below:.1f}px"'
    return equation.svg().replace("<svg ", f"<svg {extras} ", 1)


def _inline(page: HTML5Translator, node: nodes.math) -> None:
    page.body.append(_drawn(node.astext(), inline=True))
    raise nodes.SkipNode


def _block(page: HTML5Translator, node: nodes.math_block) -> None:
    page.body.append(f'<div class="equation">{_drawn(node.astext().strip(), inline=False)}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> dict[str, bool]:
    ziamath.config.svg2 = False  # Each glyph is a path, so that no two equations share an id.
    ziamath.config.precision = 2
    app.add_html_math_renderer("svg", (_inline, None), (_block, None))
    return {"parallel_read_safe": True}
