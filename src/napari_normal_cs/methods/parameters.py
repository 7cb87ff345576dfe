"""Parameter declarations, from which widgets, flags, validation and searches are built."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..acquisition.arrays import check_number, check_whole, choose

Params = dict[str, Any]


class Unchosen(str):
    """A default that nobody asked for by name. A store that is resumed may keep its own value."""


@dataclass(frozen=True)
class Parameter:
    """One setting of a method. It is a choice if it has `choices`, and whole if `low` is an int.

    Attributes
    ----------
    name
        The keyword argument.
    default
        The value under the ``natural`` preset. None means that it follows the data.
    help
        What it is and what raising it does, in words that need no other text. It is the tooltip,
        the flag's help and the entry in the reference.
    low, high
        The range of valid values.
    log
        Whether equal ratios, not equal differences, have similar effects.
    advanced
        Whether it is rarely changed, and so folded away.
    stride
        The first step of the automatic search: a factor if `log`, else a difference. Zero keeps
        the parameter out of the search.
    regularisers
        If it matters only with some of the method's regularisers, those.
    formerly
        What files that were written before it existed mean, if that is not the default.
    """

    name: str
    default: float | str | None
    help: str
    low: float = 0.0
    high: float = 1.0
    log: bool = False
    choices: tuple[str, ...] = ()
    advanced: bool = False
    stride: float = 0
    regularisers: tuple[str, ...] = ()
    formerly: str | None = None

    @property
    def whole(self) -> bool:
        """Whether it takes only whole numbers."""
        return isinstance(self.low, int)

    def matters_in(self, params: Params) -> bool:
        """Whether it has any effect with these settings."""
        return not self.regularisers or params["regulariser"] in self.regularisers

    def but(self, **changes: Any) -> Self:
        """Return the declaration as one method needs it, say with another default."""
        return replace(self, **changes)

    def check(self, value: Any) -> float | str | None:
        """Return `value` as a plain Python value, or raise if it is not a valid one."""
        if value is None and self.default is None:
            return None
        if self.choices:
            choice = choose(value, self.choices, self.name)
            return value if isinstance(value, Unchosen) else choice
        check = check_whole if self.whole else check_number
        return check(value, self.name, self.low, self.high)

    def spread(self, low: float, high: float, count: int) -> list[float]:
        """Return up to `count` distinct values, evenly spaced on this parameter's scale."""
        self.check(low)
        self.check(high)
        values = (np.geomspace if self.log else np.linspace)(low, high, count)
        return list(dict.fromkeys(self.nearest(value) for value in values))

    def nearest(self, value: float) -> float:
        """Return the valid number closest to `value`, to four significant figures."""
        rounded = round(float(value)) if self.whole else float(f"{value:.4g}")
        return min(max(rounded, self.low), self.high)
