"""File > Open Sample."""

from typing import Any

from ..acquisition.samples import SAMPLES
from ..io.images import SAMPLE_PREFIX, load_geometry
from .scene.image_layers import placing
from .scene.tags import GUIDED_BY, SAMPLE, LayerData

NAMES = {
    "mri": "head MRI",
    "phantom": "phantom",
    "photograph": "photograph",
    "texture": "texture",
    "nuclei": "3-D",
    "follow-up": "follow-up with a guide",
}


def sample(key: str) -> LayerData:
    """Return a sample's layer. The follow-up comes with the earlier scan, hidden, as its guide."""
    if key != "follow-up":
        return [_layer(key)]
    earlier, later = _layer("mri"), _layer(key)
    earlier[1].update(name="earlier scan", visible=False)
    later[1].update(name=key)
    later[1]["metadata"][GUIDED_BY] = earlier[1]["metadata"][SAMPLE]
    return [earlier, later]


def _layer(key: str) -> tuple[Any, dict[str, Any], str]:
    options: dict[str, Any] = {"name": NAMES[key], "metadata": {SAMPLE: SAMPLE_PREFIX + key}}
    if geometry := load_geometry(SAMPLE_PREFIX + key):
        options |= {"name": key} | placing(geometry)
    return SAMPLES[key](), options, "image"


def phantom() -> LayerData:
    """The modified Shepp-Logan phantom, 128×128."""
    return sample("phantom")


def mri() -> LayerData:
    """A real head MRI, from Matplotlib's sample data."""
    return sample("mri")


def photograph() -> LayerData:
    """scikit-image's cameraman."""
    return sample("photograph")


def texture() -> LayerData:
    """scikit-image's brick wall."""
    return sample("texture")


def nuclei() -> LayerData:
    """A z-stack of nuclei, drawn by code."""
    return sample("nuclei")


def follow_up() -> LayerData:
    """A later scan of the head, and the earlier one that guides it."""
    return sample("follow-up")
