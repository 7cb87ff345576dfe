"""How the input is measured: the settings of the task and of the mask."""

from dataclasses import dataclass, fields, replace
from enum import StrEnum
from typing import Any, Self

import numpy as np

from ...acquisition.arrays import Array
from ...acquisition.patterns import as_mask
from ...acquisition.protocol import Acquisition
from ...acquisition.slices import Slices
from ...io.recipes import Recipe
from .sources import Question, Source

_FIRST_KIND = "radial"
CAMERA = ("gain", "offset", "nonnegative")


class Task(StrEnum):
    """What is done to an image. The values are those of `Acquisition`."""

    SAMPLE = "sample"
    DENOISE = "denoise"
    DEBLUR = "deblur"


@dataclass(frozen=True, eq=False)
class ArrayInput:
    """A mask or a point-spread function that was painted, loaded, or taken from a `layer`."""

    data: Any
    name: str
    layer: Source | None = None
    questions: tuple[Question, ...] = ()

    @classmethod
    def from_layer(cls, layer: Source) -> Self:
        """Take a layer's pixels, as they are now if they are in memory."""
        data = layer.data.copy() if isinstance(layer.data, np.ndarray) else layer.data
        return cls(data, layer.name, layer)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ArrayInput):
            return NotImplemented
        in_memory = isinstance(self.data, np.ndarray) and isinstance(other.data, np.ndarray)
        return self.data is other.data or (in_memory and np.array_equal(self.data, other.data))

    def following(self, sources: dict[str, Source]) -> "ArrayInput | None":
        """Return it as its layer is now; None if that is gone."""
        if self.layer is None:
            return self
        if (layer := sources.get(self.layer.key)) is None:
            return None
        if layer.revision != self.layer.revision:
            return self.from_layer(layer)
        return replace(self, name=layer.name)


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """The arguments of `Acquisition` as the controls hold them, and a recipe's `scale` and `joint`.

    With no `kind` and no `mask`, a scan stays as measured.
    """

    task: Task = Task.SAMPLE
    kind: str | None = _FIRST_KIND
    ratio: float = 0.2
    centre: float | None = None
    mask: ArrayInput | None = None
    noise: float = 0.0
    seed: int = 0
    blur: float = 2.0
    psf: ArrayInput | None = None
    degrade: bool = False
    trajectory: str | None = None
    shots: int | None = None
    photons: float | None = None
    gain: float | None = None
    offset: float | None = None
    nonnegative: bool | None = None
    vary_mask: bool = False
    axial_blur: float = 0.0
    scale: float | None = None
    joint: str | None = None

    @classmethod
    def from_recipe(cls, recipe: Recipe, source: Source) -> Self:
        """Return a recipe's way of measuring, if it suits the source."""
        given = recipe.acquisition
        if source.scan is not None and given.task != Task.SAMPLE:
            raise ValueError(f"The recipe is to {given.task} an image, and this is k-space.")
        return cls(
            task=Task(given.task),
            kind=given.kind or (_FIRST_KIND if source.scan is None else None),
            ratio=given.ratio,
            centre=given.centre,
            mask=None if given.mask is None else fitted_mask(given.mask, "recipe", source.slices),
            noise=given.noise,
            seed=given.seed,
            blur=given.blur or cls.blur,
            psf=None if given.psf is None else ArrayInput(given.psf, "recipe"),
            degrade=given.degrade,
            scale=recipe.scale,
            joint=recipe.joint if source.slices.shape or source.is_rgb else None,
            vary_mask=given.vary_mask,
            axial_blur=given.axial_blur,
            **{name: getattr(given, name) for name in ("trajectory", "shots", "photons", *CAMERA)},
        )

    @property
    def has_axial_blur(self) -> bool:
        """Whether a Gaussian is to be removed from a volume."""
        return self.task is Task.DEBLUR and self.psf is None and self.joint == "volume"

    def acquisition(self) -> Acquisition:
        """Return the settings in the library's terms."""
        names = {each.name for each in fields(Acquisition)} - {"spacing"}  # The layer has that.
        values = {name: getattr(self, name) for name in names}
        values["task"] = self.task.value
        values["mask"] = self.mask.data if self.mask and self.task is Task.SAMPLE else None
        values["psf"] = self.psf.data if self.psf and self.task is Task.DEBLUR else None
        values["blur"] = self.blur if values["psf"] is None else 0.0
        values["axial_blur"] = self.axial_blur if self.has_axial_blur else 0.0
        return Acquisition(**values)

    def carried_to(self, source: Source) -> Self:
        """Return the settings for a new input. An image keeps a mask that fits it."""
        if source.scan is not None:
            kept = {
                name: getattr(self, name) for name in ("ratio", "centre", "seed", "blur", "psf")
            }
            return type(self)(kind=None, degrade=self.degrade, **kept)
        mask = self.mask if self.mask and fits(self.mask.data.shape, source) else None
        psf = None if self.psf and self.psf.layer and self.psf.layer.key == source.key else self.psf
        return replace(
            self,
            kind=self.kind or _FIRST_KIND,
            mask=mask,
            psf=psf,
            shots=self.shots if self.trajectory else None,
            scale=None,
            joint=self.joint if source.index else None,
            vary_mask=self.vary_mask and source.placement.ndim > 2,
        )

    def following(self, sources: dict[str, Source]) -> Self:
        """Return the settings with the mask and the PSF as their layers are now."""
        mask, psf = (each.following(sources) if each else None for each in (self.mask, self.psf))
        return replace(self, mask=mask, psf=psf)

    def describe(self, source: Source) -> str:
        """Say in a few words what Run will do."""
        task = self._task(source)
        return f"{task}, as a {self.joint} around the view" if self.joint else task

    def _task(self, source: Source) -> str:
        if self.task is Task.DENOISE:
            return "Add noise, then denoise" if self.degrade else "Denoise"
        if self.task is Task.DEBLUR:
            blur = f"PSF: {self.psf.name}" if self.psf else f"Gaussian, {self.blur:g} px"
            return f"{'Blur, then deblur' if self.degrade else 'Deblur'} ({blur})"
        if self.mask is not None:
            return f"Recover from k-space (mask: {self.mask.name})"
        if self.trajectory is not None:
            return f"Recover from {self.shots or 'a few'} shots ({self.trajectory})"
        if self.shots is not None:
            return f"Recover from {self.shots} of the scan's shots"
        if self.kind is not None:
            return f"Recover from {100 * self.ratio:.3g} % of k-space ({self.kind})"
        is_blurred = source.scan is not None and source.scan.psf is not None
        return "Deblur the saved image" if is_blurred else "Reconstruct the scan as measured"

    def in_effect(self) -> dict[str, Any]:
        """Return the settings that bear on the result, by name."""
        values: dict[str, Any] = {"task": self.task.value}
        if self.task is Task.DEBLUR:
            values["blur"] = self.psf.name if self.psf else self.blur
        if self.task is Task.SAMPLE and self.mask is not None:
            share = np.mean(self.mask.data != 0) if isinstance(self.mask.data, np.ndarray) else None
            values["mask"] = self.mask.name + ("" if share is None else f" {share:.1%}")
        elif self.task is Task.SAMPLE and (self.trajectory or self.shots):
            values |= {"mask": self.trajectory or "as measured", "shots": self.shots}
        elif self.task is Task.SAMPLE:
            values["mask"] = self.kind or "as measured"
            values |= {"ratio": self.ratio, "centre": self.centre} if self.kind else {}
        if self.task is Task.SAMPLE or self.degrade:
            values |= {"noise": self.noise, "seed": self.seed}
        if self.task is not Task.SAMPLE:
            values |= {name: getattr(self, name) for name in (*["photons"] * self.degrade, *CAMERA)}
        values |= {"axial blur": self.axial_blur} if self.has_axial_blur else {}
        values |= {"varied": self.vary_mask} if self.task is Task.SAMPLE else {}
        return values | {"nonnegative": self.nonnegative, "joint": self.joint or "none"}


def fits(shape: tuple[int, ...], source: Source) -> bool:
    """Whether a mask of this shape suits a source: one plane, or one for each slice."""
    if source.scan is not None and source.scan.trajectory is not None:
        return False
    try:
        slices = source.slices
    except ValueError:
        return False
    return tuple(shape) in (slices.plane, slices.shape + slices.plane)


def fitted_mask(mask: Array, name: str, slices: Slices) -> ArrayInput:
    """Return a mask as whole planes, if it suits the slices."""
    return ArrayInput(as_mask(mask, slices.shape, slices.plane), name)
