"""Zero-filling: the baseline."""

from .method import Method
from .run import Run, Work


def _loop(run: Run) -> Work[None]:
    """Do nothing: a run that has not solved anything shows the zero-filled image."""
    yield from ()


METHOD = Method(
    "zero-filled",
    "No reconstruction: the inverse Fourier transform, with zeros for the missing samples, or a "
    "noisy or blurred image as it is. It is the baseline to compare the other methods with.",
    _loop,
)
