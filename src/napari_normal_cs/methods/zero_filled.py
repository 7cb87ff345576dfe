"""Zero-filling: the baseline."""

from .method import Method

METHOD = Method(
    "zero-filled", "The inverse FFT, with zeros for the missing samples.", loop=None
)
