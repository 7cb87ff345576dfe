"""Zero-filling: the baseline."""

from .method import Method
from .run import Run, Work


def _loop(run: Run) -> Work[None]:
    """Do nothing: a run that has not solved anything shows the zero-filled image."""
    yield from ()


METHOD = Method("zero-filled", "The inverse FFT, with zeros for the missing samples.", _loop)
