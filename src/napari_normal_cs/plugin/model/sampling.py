"""How the input is measured: a value for each setting that the tasks declare."""

from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import Any, Self

import numpy as np

from ...acquisition.arrays import Array
from ...acquisition.patterns import as_mask
from ...acquisition.protocol import SETTINGS, Acquisition, in_effect
from ...acquisition.psf_sampling import in_micrometres
from ...acquisition.tasks import TASKS, Task
from ...io.recipes import Recipe
from .guides import Guide
from .sources import Question, Source

# With the library's defaults, Run would refuse. The lens is an oil objective, with a green dye.
_FIRST_VALUES = {
    "kind": "radial",
    "blur": 2.0,
    "aperture": 1.4,
    "wavelength": 520.0,
    "refractive_index": 1.515,
}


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
        return replace(self, name=layer.name, layer=layer)


def first_values() -> dict[str, Any]:
    """Return what the controls of the settings begin with."""
    return {name: getattr(Acquisition, name) for name in SETTINGS} | _FIRST_VALUES


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """What the controls hold of a recipe, apart from its method. It need not be valid.

    Attributes
    ----------
    values
        Every setting of `Acquisition` by name, in use or not. An array is an `ArrayInput`.
    scale, joint, axis
        As in `Recipe`, for the stack of planes like the one in view.
    guide
        The input's guide, if it has one.
    """

    values: dict[str, Any] = field(default_factory=first_values)
    scale: float | None = None
    joint: str | None = None
    axis: int | None = None
    guide: Guide | None = None

    @classmethod
    def from_recipe(cls, recipe: Recipe, source: Source) -> Self:
        """Return a recipe's way of measuring, if it suits the source."""
        task = recipe.acquisition.task
        if source.scan is not None and not TASKS[task].samples_kspace:
            raise ValueError(
                f"The recipe's task is to {task} an image, but the input is k-space. Choose an "
                "image as the Input, or load another recipe."
            )
        values = {
            name: ArrayInput(value, "recipe") if SETTINGS[name].kind is np.ndarray else value
            for name, value in in_effect(recipe.acquisition).items()
            if value is not None
        }
        if "mask" in values:
            values["mask"] = fitted_mask(values["mask"].data, "recipe", source)
        joint = recipe.joint if source.index or source.is_rgb else None
        axis = recipe.axis if joint and len(source.index) > 1 else None
        own = {
            "scale": recipe.scale,
            "joint": joint,
            "guide": Guide.from_file(recipe.guide, "from the recipe"),
            "axis": axis and min(axis, len(source.index) - 1),
        }
        return cls().carried_to(source).but(**values, **own)

    def __getitem__(self, name: str) -> Any:
        return self.values[name] if name in SETTINGS else getattr(self, name)

    def but(self, **changes: Any) -> Self:
        """Return a copy with other values for some settings, or for some of its own fields.

        A PSF from a layer brings that layer's pixel size.
        """
        values = {name: changes.pop(name) for name in changes.keys() & SETTINGS.keys()}
        if "psf" in values and (values["psf"] is None or values["psf"].layer):
            values.setdefault("psf_spacing", values["psf"] and _pixel_size(values["psf"].layer))
        return replace(self, values=self.values | values, **changes)

    @property
    def task(self) -> Task:
        """The declaration of the chosen task."""
        return TASKS[self["task"]]

    @property
    def arrays(self) -> dict[str, ArrayInput]:
        """The settings that have been given an array."""
        return {name: each for name, each in self.values.items() if isinstance(each, ArrayInput)}

    def uses(self, name: str) -> bool:
        """Whether a setting has an effect, as in `Acquisition.uses`. Only a volume has a depth."""
        if name in ("axial_blur", "spacing") and self.joint != "volume":
            return False
        values = SimpleNamespace(**self.values, uses=self.uses)
        return name in self.task.settings and bool(SETTINGS[name].matters(values))

    def has_shots(self, source: Source | None) -> bool:
        """Whether k-space is sampled along a trajectory, and not on the grid."""
        scan = source.scan if source else None
        return self["trajectory"] is not None or (scan is not None and scan.matrix is not None)

    def offers(self, name: str, source: Source | None) -> bool:
        """Whether a setting has an effect on this source, or would replace the mask that has."""
        is_image = source is None or source.scan is None
        is_drawn = is_image or self["kind"] is not None
        is_stack = source is not None and (bool(source.index) or source.is_rgb)
        suits_source = {
            "mask": not self.has_shots(source),
            "shots": self.has_shots(source),
            "vary_mask": is_drawn and is_stack,
            "seed": is_drawn,
            "noise": is_image,
            "nonnegative": is_image,
        }
        sampling = self.but(mask=None) if name in SETTINGS["mask"].excludes else self
        return sampling.uses(name) and suits_source.get(name, True)

    def acquisition(self) -> Acquisition:
        """Return the settings that have an effect in the library's terms, or raise if it cannot."""
        values = self.values | {name: each.data for name, each in self.arrays.items()}
        return Acquisition(**{name: values[name] for name in ("task", *filter(self.uses, values))})

    def carried_to(self, source: Source) -> Self:
        """Return the settings for a new input. An image keeps a mask that fits it."""
        if source.scan is not None:
            kept = ("ratio", "centre", "seed", "blur", "psf", "degrade")
            return type(self)().but(kind=None, **{name: self[name] for name in (*kept, "guide")})
        unfit = [
            name
            for name, each in self.arrays.items()
            if (each.layer and each.layer.key == source.key)
            or (name == "mask" and not fits(each.data.shape, source))
        ]
        return self.but(
            **dict.fromkeys([*unfit, "scale", "axis", "spacing"]),
            kind=self["kind"] or _FIRST_VALUES["kind"],
            shots=self["shots"] if self["trajectory"] else None,
            joint=self.joint if source.index else None,
            vary_mask=self["vary_mask"] and source.placement.ndim > 2,
        )

    def following(self, sources: dict[str, Source]) -> Self:
        """Return the settings with their arrays and their guide as the layers are now."""
        arrays = {name: each.following(sources) for name, each in self.arrays.items()}
        return self.but(**arrays, guide=self.guide and self.guide.following(sources))

    def describe(self, source: Source) -> str:
        """Say in a few words what Run will do."""
        task = self._describe_samples(source) if self.task.samples_kspace else self._describe_task()
        return f"{task}, as a {self.joint} around the view" if self.joint else task

    def _describe_task(self) -> str:
        text, damage = self.task.label, "Add noise"
        if self.uses("psf"):
            text, damage = f"{text} ({self._describe_blur()})", "Blur"
        is_simulated = self.uses("degrade") and self["degrade"]
        return f"{damage}, then {text[0].lower()}{text[1:]}" if is_simulated else text

    def _describe_blur(self) -> str:
        if self["psf"]:
            return f"PSF: {self['psf'].name}"
        if self["microscope"]:
            return f"{self['microscope']}, NA {self['aperture']:g}, {self['wavelength']:g} nm"
        return f"Gaussian, {self['blur']:g} px"

    def _describe_samples(self, source: Source) -> str:
        if self["mask"] is not None:
            return f"Recover from k-space (mask: {self['mask'].name})"
        if self["trajectory"] is not None:
            return f"Recover from {self['shots'] or 'a few'} shots ({self['trajectory']})"
        if self["shots"] is not None:
            return f"Recover from {self['shots']} of the scan's shots"
        if self["kind"] is not None:
            return f"Recover from {100 * self['ratio']:.3g} % of k-space ({self['kind']})"
        is_blurred = source.scan is not None and source.scan.psf is not None
        return "Deblur the saved image" if is_blurred else "Reconstruct the scan as measured"

    def labels(self) -> dict[str, Any]:
        """Return the settings that have an effect, by name, as the list of runs writes them."""
        values = {name: self[name] for name in ("task", *filter(self.uses, self.values))}
        for name, array in values.items():
            if SETTINGS[name].kind is np.ndarray:
                values[name] = array.name if array else "none"
        if "microscope" in values:
            values["microscope"] = self["microscope"] or "none"
        if "mask" in values:  # It is one entry, however it was made.
            trajectory, kind = values.pop("trajectory", None), values.pop("kind", None)
            if self["mask"] is None:
                values["mask"] = trajectory or kind or "as measured"
            elif isinstance(self["mask"].data, np.ndarray):
                values["mask"] += f" {np.mean(self['mask'].data != 0):.1%}"
        values |= {"joint": self.joint or "none", "axis": self.axis}
        return {name.replace("_", " "): value for name, value in values.items()}


def _pixel_size(psf: Source) -> tuple[float, ...] | None:
    return in_micrometres(psf.geometry, 0 if psf.placement.ndim == 3 else None)


def fits(shape: tuple[int, ...], source: Source) -> bool:
    """Whether a mask of this shape suits a source: one plane, or one for each slice."""
    if source.scan is not None and source.scan.trajectory is not None:
        return False
    try:
        dataset = source.dataset
    except ValueError:
        return False
    return tuple(shape) in (dataset.plane, dataset.stack_shape + dataset.plane)


def fitted_mask(mask: Array, name: str, source: Source) -> ArrayInput:
    """Return a mask as whole planes, if it suits the source's slices."""
    dataset = source.dataset
    return ArrayInput(
        as_mask(mask, dataset.stack_shape, (dataset.plane[0], dataset.plane[1])), name
    )
