"""File > Open Sample."""

from typing import Any

from ..acquisition.samples import SAMPLES
from ..io.images import SAMPLE_PREFIX

_KEY = "normal_cs_sample"
LayerData = list[tuple[Any, dict[str, Any], str]]


def sample_path(layer: Any) -> str | None:
    """Return what `load_image` calls this layer's image, if it is a sample."""
    return layer.metadata.get(_KEY)


def _sample(key: str, name: str) -> LayerData:
    return [(SAMPLES[key](), {"name": name, "metadata": {_KEY: SAMPLE_PREFIX + key}}, "image")]


def phantom() -> LayerData:
    """The modified Shepp-Logan phantom, 128×128."""
    return _sample("phantom", "phantom")


def mri() -> LayerData:
    """A real head MRI, from Matplotlib's sample data."""
    return _sample("mri", "head MRI")


def photograph() -> LayerData:
    """scikit-image's cameraman."""
    return _sample("photograph", "photograph")


def texture() -> LayerData:
    """scikit-image's brick wall."""
    return _sample("texture", "texture")
