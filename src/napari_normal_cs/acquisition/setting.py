"""What declares a setting of a task. Widgets, flags, checks and recipes are built from it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .arrays import check_number, check_whole, choose


@dataclass(frozen=True)
class Setting:
    """One field of `Acquisition`.

    Attributes
    ----------
    kind
        The type of its value: `float`, `int`, `bool`, `str`, `tuple` or `numpy.ndarray`.
    label, help
        What a widget calls it, and its text for tooltips, ``--help`` and the reference. The text
        gives the unit, and says what happens if a setting whose default is None is left out.
    unit
        The unit of a number, for errors and for the flag's placeholder.
    low, high, choices
        The valid values.
    slider, log
        The range that a slider covers, and whether it does so in equal ratios.
    matters
        Given the acquisition, whether the other settings leave this one any effect.
    excludes
        The settings that it takes the place of.
    """

    kind: type
    label: str
    help: str
    unit: str = ""
    low: float = 0
    high: float = np.inf
    choices: tuple[str, ...] = ()
    slider: tuple[float, float] | None = None
    log: bool = False
    matters: Callable[[Any], object] = lambda acquisition: True
    excludes: tuple[str, ...] = ()

    def check(self, name: str, value: Any) -> None:
        """Raise unless `value` is valid."""
        if self.choices:
            choose(value, self.choices, self.label.lower())
        elif self.kind is bool and not isinstance(value, bool):
            raise ValueError(f"{name} must be true or false, not {value!r}.")
        elif self.kind in (int, float):
            name += f", in {self.unit}," if self.unit else ""
            (check_whole if self.kind is int else check_number)(value, name, self.low, self.high)


def setting(default: Any, kind: type, label: str, help: str, **more: Any) -> Any:
    """Declare a dataclass field as a `Setting`. With a default of None, it may be left out."""
    return field(default=default, metadata={"setting": Setting(kind, label, help, **more)})
