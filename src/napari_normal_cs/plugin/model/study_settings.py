"""What the tuning controls hold: the plan of the next study."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Self

from ...methods.parameters import Parameter
from ...methods.registry import METHODS
from ...tuning.search import BUDGET
from .parameters import parse_number
from .rois import RoiKey


class Kind(StrEnum):
    """A kind of study."""

    SWEEP = "Sweep"
    COMPARE = "Compare"
    SEARCH = "Auto-tune"


@dataclass(frozen=True)
class Range:
    """A parameter to sweep, with its first and last values as typed."""

    name: str
    low: str
    high: str
    count: int = 6

    @classmethod
    def around(cls, parameter: Parameter, value: Any) -> Self:
        """Suggest a range around a parameter's present value."""
        ends = [parameter.low, parameter.high]
        if value is None:
            ends = [10, 10_000] if parameter.log else ends
        elif not parameter.choices and (parameter.log or parameter.whole or parameter.high > 1):
            reach = 8 if parameter.log else 2
            ends = [value / reach, value * reach]
        low, high = (f"{parameter.nearest(end):g}" for end in ends)
        return cls(parameter.name, low, high)

    def values(self, parameter: Parameter) -> list[Any]:
        """Return the values to try."""
        if parameter.choices:
            return list(parameter.choices)
        low, high = (parse_number(parameter, text) for text in (self.low, self.high))
        return parameter.spread(low, high, self.count)


@dataclass(frozen=True, kw_only=True)
class StudySettings:
    """The kind of study that Run starts, and the settings of each kind.

    Attributes
    ----------
    within
        The region that trials are scored within, or None for the whole image.
    method, ranges, scheduler
        The sweep's.
    preset
        The one that methods are compared with.
    searched, budget, seed
        The search's, as in `tune`.
    """

    kind: Kind = Kind.SWEEP
    use_reference: bool = True
    within: RoiKey | None = None
    method: str = "normal"
    ranges: tuple[Range | None, ...] = (Range("gamma", "0", "1"), None)
    scheduler: str = ""
    preset: str = "natural"
    searched: str | None = None
    budget: int = BUDGET
    seed: int = 0

    def axes(self) -> dict[str, list[Any]]:
        """Return the sweep's parameters and their values."""
        method, ranges = METHODS[self.method], [each for each in self.ranges if each]
        if len({each.name for each in ranges}) < len(ranges):
            raise ValueError(
                "A sweep cannot vary one parameter twice. Choose two different parameters, or "
                "only one."
            )
        return {each.name: each.values(method.parameter(each.name)) for each in ranges}
