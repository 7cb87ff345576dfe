"""The names and colours that OME-TIFF and OME-Zarr give to an image's channels."""

import re
from typing import Any, NamedTuple


class Channel(NamedTuple):
    """A channel's name, and its colour as ``#rrggbb``. Each is empty if it is not stated."""

    name: str = ""
    colour: str = ""


def ome_channels(pixels: Any) -> tuple[Channel, ...]:
    """Read the channels of OME's Pixels element. A colour is RGBA in a signed 32-bit integer."""
    channels = []
    for element in pixels.findall("{*}Channel"):
        stated = element.get("Color", "")
        digits = f"{int(stated) % 2**32:08x}"[:6] if re.fullmatch(r"-?\d+", stated) else ""
        channels.append(_channel(element.get("Name"), digits))
    return tuple(channels)


def omero_channels(attributes: Any) -> tuple[Channel, ...]:
    """Read the channels of an OME-Zarr image's ``omero`` block, unless it is missing or broken."""
    try:
        listed = attributes["omero"]["channels"]
        return tuple(_channel(each.get("label"), str(each.get("color"))) for each in listed)
    except (AttributeError, KeyError, TypeError):
        return ()


def _channel(name: object, digits: str) -> Channel:
    """Black counts as no colour, since nothing could be seen in it."""
    digits = digits.removeprefix("#").lower()
    is_colour = re.fullmatch(r"[0-9a-f]{6}", digits) and int(digits, 16)
    return Channel(str(name or "").strip(), f"#{digits}" if is_colour else "")
