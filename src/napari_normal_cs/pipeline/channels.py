"""What the slices of one channel share, if they are denoised or deblurred."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from ..acquisition.noise_model import NoiseModel
from ..acquisition.problem import Strength
from ..acquisition.protocol import Acquisition

_MOST_RATIO = 1.4  # Between the sizes of two noises that count as one.


class OwnNoise(NamedTuple):
    """The noise that a unit has by its own estimate, and its mean value."""

    model: NoiseModel
    level: float

    def agrees_with(self, other: NoiseModel) -> bool:
        """Whether another model gives it about as much noise."""
        own, theirs = (each.std_at(self.level) * each.correlation for each in (self.model, other))
        return bool(max(own, theirs) <= _MOST_RATIO * min(own, theirs))


@dataclass(frozen=True)
class ChannelModel:
    """The noise of a channel's slices and, if they are blurred counts, their strength."""

    noise: NoiseModel
    strength: Strength | None = None

    @classmethod
    def estimate(cls, slices: Sequence[OwnNoise]) -> Self:
        """Return the median of the slices' photon noise, or of their white noise, if more agree.

        Dark slices of counts look like white noise, and agree with both.
        """
        models = [each.model for each in slices]
        kinds = [m for m in models if m.gain], [m for m in models if not m.gain]
        candidates = [_median(kind) for kind in kinds if kind]
        return cls(max(candidates, key=lambda m: sum(each.agrees_with(m) for each in slices)))

    @classmethod
    def from_values(cls, stored: dict[str, Any]) -> Self:
        """Return the model that `as_values` described."""
        strength = stored["strength"] and Strength(**stored["strength"])
        return cls(NoiseModel(**stored["noise"]), strength)

    def as_values(self) -> dict[str, Any]:
        """Return it as JSON can hold it."""
        return asdict(self)

    def applied_to(self, given: Acquisition) -> Acquisition:
        """Return the settings with its noise written out."""
        noise = self.noise
        camera: dict[str, Any] = {"gain": noise.gain or 0.0, "offset": noise.offset}
        return replace(given, **camera, noise_std=noise.noise_std, correlation=noise.correlation)


def _median(models: Sequence[NoiseModel]) -> NoiseModel:
    def middle(name: str) -> float:
        return float(np.median([getattr(each, name) for each in models]))

    model = replace(models[0], noise_std=middle("noise_std"), correlation=middle("correlation"))
    if not model.gain:
        return model
    # A slice's even background passes for an offset, and the result is cut off there.
    gain, offset = middle("gain"), min(each.offset or 0.0 for each in models)
    if len({each.noise_std for each in models}) > 1:
        model = replace(model, noise_std=(gain * max(offset - middle("zero"), 0)) ** 0.5)
    return replace(model, gain=gain, offset=offset)
