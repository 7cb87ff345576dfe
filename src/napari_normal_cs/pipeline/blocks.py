"""A volume that is restored in blocks: how it is divided, and what its blocks must share."""

from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass, replace
from math import prod
from typing import Any, Self

import numpy as np

from ..acquisition.arrays import Array, Sizes, check_memory, check_whole, crop, describe
from ..acquisition.memory import available_memory
from ..acquisition.noise_model import NoiseModel, noise_model
from ..acquisition.problem import Strength
from ..acquisition.protocol import Acquisition
from ..acquisition.psf import point_spread
from ..acquisition.repairs import repairs_of
from ..acquisition.restoration import blur_notes, restoring
from ..acquisition.tasks import NOISE
from ..encodings.choice import encoding_of_image
from ..encodings.convolution import ConvolutionEncoding
from ..encodings.former_counts import PoissonNoise
from ..io.recipes import Recipe
from ..methods.guiding import GuideFit
from ..methods.joining import bytes_a_voxel
from ..methods.registry import find_method
from ..solvers.threads import cores
from .tiling import Tiling

_SHARE_FOR_A_WHOLE, _SHARE_FOR_BLOCKS = 0.4, 0.25  # Of the memory that is available.
_SMALLEST_BLOCK = 4
_HALO = 12  # Voxels, beyond the reach of the blur. The methods look no further than this.


def divided(
    whole: Tiling, recipe: Recipe, block: Any, workers: int | None, *, on_cluster: bool
) -> Tiling:
    """Return whole rows of slices if they will do, and otherwise blocks of at most `block`."""
    if block is not None:
        if recipe.joint is None:
            raise ValueError("block is for slices that are solved together: give joint too.")
        if np.shape(block) not in ((), (3,)):
            raise ValueError(
                f"block must be one size, or three (slices, rows and columns), not {block!r}."
            )
        sizes = np.broadcast_to(block, 3).tolist()
        least = np.minimum(whole.size, _SMALLEST_BLOCK)
        block = tuple(check_whole(n, "block", low) for n, low in zip(sizes, least, strict=True))
        if whole.with_core(block, whole.halo).is_whole:
            return whole
    if recipe.joint != "volume" or recipe.acquisition.uses("noise"):
        if block is not None:
            raise ValueError(
                "Only a volume that is denoised or deblurred, with degrade off, can be solved in "
                "blocks: leave block out."
            )
        return whole
    psf, _ = _blur_of(recipe.acquisition, whole.size)
    halo = tuple(_HALO + width // 2 for width in np.array(psf, ndmin=3).shape)
    if block is not None:
        return whole.with_core(block, halo)
    # Whether it has photon counts, which cost as much as a blur, is not yet known.
    each = bytes_a_voxel(find_method(recipe.method), recipe.params, is_blurred=True)
    if not on_cluster and each * prod(whole.size) < _SHARE_FOR_A_WHOLE * available_memory():
        return whole
    threads = cores() if workers is None else check_whole(workers, "workers", 1)
    tiling = whole.within(_SHARE_FOR_BLOCKS * available_memory() / each / threads, halo)
    what = f"A block of {describe(tiling.largest)} on each of {threads} threads"
    check_memory(each * prod(tiling.largest) * threads, what, "use fewer workers, or a smaller PSF")
    return tiling


@dataclass(frozen=True)
class BlockModel:
    """The blur, noise and use of any guide in a volume. Blocks that share them have no seams."""

    psf: Array
    noise: NoiseModel
    photons: PoissonNoise | None = None
    notes: tuple[str, ...] = ()
    guide: GuideFit | None = None
    strength: Strength | None = None

    @classmethod
    def estimate(
        cls, acquisition: Acquisition, size: Sizes, samples: Sequence[Array], scale: float
    ) -> Self:
        """Estimate it from slices of blocks all over a volume of this size."""
        plane = tuple(np.min([each.shape for each in samples], 0))
        values = np.stack([crop(each, plane) for each in samples])
        psf, notes = _blur_of(acquisition, size)
        repairs = repairs_of(values, search=acquisition.repair)
        known = {name: getattr(acquisition, name) for name in NOISE}
        model = cls(
            psf,
            noise := replace(
                noise_model(repairs.trusted, **known), stabilise=acquisition.stabilise
            ),
        )
        photons = getattr(model.encoding(values, acquisition, scale), "photons", None)
        notes += noise.notes + blur_notes(repairs, noise, psf)
        return replace(model, photons=photons, notes=notes)

    @classmethod
    def from_values(cls, acquisition: Acquisition, size: Sizes, stored: dict[str, Any]) -> Self:
        """Return the model that `as_values` described."""
        photons = stored["photons"] and PoissonNoise(**stored["photons"])
        guide = stored.get("guide") and GuideFit(**stored["guide"])
        psf, _ = _blur_of(acquisition, size)
        strength = stored.get("strength") and Strength(**stored["strength"])
        noise = NoiseModel(*stored["noise"])
        return cls(psf, noise, photons, tuple(stored["notes"]), guide, strength)

    def as_values(self) -> dict[str, Any]:
        """Return what was estimated, as JSON can hold it."""
        noise = astuple(self.noise)
        return {
            "noise": noise,
            "photons": self.photons and asdict(self.photons),
            "strength": self.strength and asdict(self.strength),
            "notes": self.notes,
        }

    def encoding(
        self, block: Array, given: Acquisition, scale: float, guide: Array | None = None
    ) -> ConvolutionEncoding:
        """Return a block's encoding."""
        repairs = repairs_of(block, search=given.repair)
        problem = restoring(block, self.psf, repairs, self.noise, given.nonnegative, given.spacing)
        problem = replace(problem.knowing(scale=scale), guide=guide, strength=self.strength)
        return encoding_of_image(problem, self.photons)


def _blur_of(acquisition: Acquisition, size: Sizes) -> tuple[Array, tuple[str, ...]]:
    blur = acquisition.blur_options(is_stack=True) if acquisition.uses("blur", "psf") else {}
    return point_spread(blur.get("blur", 0), blur.get("psf"), size)
