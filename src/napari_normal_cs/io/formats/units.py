"""Units of length and time, from the spellings of each format to those of pint."""

from math import isfinite

from ...acquisition.geometry import METRES

SECONDS = {"ns": 1e-9, "µs": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}

_SPELLINGS = {
    "Å": ("angstrom", "å", "\\u00c5"),
    "pm": ("picometer",),
    "nm": ("nanometer",),
    "µm": ("micrometer", "micron", "microns", "um", "\u03bcm", "\\u00b5m"),
    "mm": ("millimeter",),
    "cm": ("centimeter",),
    "m": ("meter",),
    "km": ("kilometer",),
    "inch": ("in", "inches"),
    "ns": ("nanosecond",),
    "µs": ("microsecond", "usec", "us", "\u03bcs"),
    "ms": ("millisecond", "msec"),
    "s": ("second", "sec"),
    "min": ("minute",),
    "h": ("hour", "hr"),
}
_UNITS = {name: unit for unit, names in _SPELLINGS.items() for name in (unit, *names)}


def unit_named(name: object) -> str | None:
    """Return the unit that a file calls `name`, or None if it is no length or time."""
    return _UNITS.get(str(name).lower())


def ratio(unit: str | None, target: str | None) -> float:
    """Return how many of `target` make a `unit`, or 1 if either is unknown."""
    sizes = METRES | SECONDS
    return sizes[unit] / sizes[target] if unit in sizes and target in sizes else 1.0


def finite(value: object) -> float:
    """Return a stated number, or 0 if it is missing or not finite."""
    try:
        number = float(str(value))
    except ValueError:
        return 0.0
    return number if isfinite(number) else 0.0


def step_of(value: object) -> float:
    """Return the size of a stated step, or 1 if it is missing, zero or not finite."""
    return abs(finite(value)) or 1.0
