"""Choosing fonts that can draw a figure's text, whatever script a layer's name is in."""

from functools import cache


def families_for(text: str) -> list[str]:
    """Return Matplotlib's own sans-serif font, and then installed ones for what that lacks."""
    from matplotlib.font_manager import fontManager

    families = ["DejaVu Sans"]
    missing = {ord(each) for each in text if each.isprintable()} - _characters(families[0])
    upright = {font.name for font in fontManager.ttflist if font.style == "normal"}
    # The last resort has a box for every character, and cm and STIX's others are for formulas.
    for name in sorted(upright, key=lambda each: ("Sans" not in each, each)) if missing else ():
        if not name.startswith(("Last Resort", "cm", "STIXSize", "STIXNonUnicode")):
            found = missing & _characters(name)
            families += [name] * bool(found)
            if not (missing := missing - found):
                break
    return families


@cache
def _characters(family: str) -> frozenset[int]:
    from matplotlib.font_manager import FontProperties, findfont, get_font

    try:
        font = get_font(findfont(FontProperties(family=[family]), fallback_to_default=False))
    except (OSError, RuntimeError, ValueError):  # It was removed, or FreeType cannot scale it.
        return frozenset()
    return frozenset(font.get_charmap())
