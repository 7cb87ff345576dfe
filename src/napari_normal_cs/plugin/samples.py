"""File > Open Sample."""

from ..acquisition.samples import SAMPLES
from ..io.images import SAMPLE_PREFIX
from .scene.tags import SAMPLE, LayerData

NAMES = {"mri": "head MRI", "phantom": "phantom", "photograph": "photograph", "texture": "texture"}


def sample(key: str) -> LayerData:
    """Return a sample's layer."""
    options = {"name": NAMES[key], "metadata": {SAMPLE: SAMPLE_PREFIX + key}}
    return [(SAMPLES[key](), options, "image")]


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
