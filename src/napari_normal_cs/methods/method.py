"""What declares a method."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..acquisition.arrays import choose
from ..acquisition.problem import Problem
from ..encodings.encoding import Encoding
from .parameters import Parameter, Params
from .run import Run, Work

PRESETS = ("natural", "piecewise-constant")
# Takes the parameters, how slices are joined, and the problem if that is known yet.
Refusal = Callable[[Params, str | None, Problem[Any] | None], str | None]


@dataclass(frozen=True)
class Method:
    """A named loop and its parameters.

    Attributes
    ----------
    name, summary
        Its id, and a description that needs no other text, for tooltips and the reference.
    loop
        Advances a run to its end.
    parameters
        Their defaults make the ``natural`` preset.
    piecewise_constant
        What the ``piecewise-constant`` preset changes.
    uses_graph
        Whether it is nonlocal: it works on a graph, or on groups of patches.
    alpha_factor
        How much more weight it gives the data than TV does, when alpha follows the noise.
    settle
        Returns the parameters that will really run on an encoding, and notes on any change.
    refusal
        Returns the reason why it does not apply, or None if it does.
    """

    name: str
    summary: str
    loop: Callable[[Run], Work[Any]]
    parameters: tuple[Parameter, ...] = ()
    piecewise_constant: Params = field(default_factory=dict)
    uses_graph: bool = False
    alpha_factor: float = 1.0
    settle: Callable[[Encoding, Params], tuple[Params, tuple[str, ...]]] | None = None
    refusal: Refusal = lambda params, joint, problem: None

    def check(self, params: Params, joint: str | None, problem: Problem[Any] | None = None) -> None:
        """Raise unless it applies."""
        if reason := self.refusal(params, joint, problem):
            raise ValueError(reason)

    def parameter(self, name: str) -> Parameter:
        """Return a parameter's declaration."""
        declared = {parameter.name: parameter for parameter in self.parameters}
        return declared[choose(name, declared, f"parameter of {self.name}")]

    def former_values(self) -> Params:
        """Return what files mean that were written before some of its parameters existed."""
        return {each.name: each.formerly for each in self.parameters if each.formerly}

    def settings(self, preset: str = "natural", given: Mapping[str, Any] | None = None) -> Params:
        """Return a checked value for every parameter: as `given`, or else as in the preset."""
        values: Params = {parameter.name: parameter.default for parameter in self.parameters}
        if choose(preset, PRESETS, "preset") == "piecewise-constant":
            values |= self.piecewise_constant
        return values | {
            name: self.parameter(name).check(value) for name, value in (given or {}).items()
        }
