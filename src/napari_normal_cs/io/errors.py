"""Why a file was not read, as types that callers can tell apart and messages that are true."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class RefusedError(ValueError):
    """A file that cannot be read, with the cause."""


class AmbiguousError(RefusedError):
    """A sound file that can be read in several ways. The message names the options."""


class NotKSpaceError(RefusedError):
    """A sound file that holds something else, such as an image."""


class UnsupportedError(NotKSpaceError):
    """A sound file of a kind that we do not read, which another reader may want."""


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong in reading into a ValueError that names the file and the cause."""
    try:
        yield
    except RefusedError as error:
        if str(error).startswith(path.name):
            raise
        raise type(error)(f"{path.name}: {error}") from None
    except Exception as error:
        raise RefusedError(f"{path.name}{_cause(error)}") from error


def _cause(error: Exception) -> str:
    number = error.errno if isinstance(error, OSError) else None
    if isinstance(error, MemoryError) or number == errno.ENOMEM:
        return ": there is not enough memory to read it. Close other programs, or split the file."
    if isinstance(error, ImportError):
        return f" needs a package that is not installed ({error})."
    if isinstance(error, BlockingIOError):
        return " is locked: close it in the program that is writing it."
    if number in (errno.EACCES, errno.EPERM, errno.EISDIR, errno.EIO, errno.EMFILE, errno.ENOENT):
        return f" cannot be opened: {error.strerror}."  # type: ignore[attr-defined]
    if isinstance(error, ValueError) and _raised_here(error):
        return f": {error}"
    return f" is truncated or damaged ({error or type(error).__name__}): copy or export it again."


def _raised_here(error: BaseException) -> bool:
    """Whether this package raised the error, which is then already worded for the user."""
    frame = error.__traceback__
    while frame and frame.tb_next:
        frame = frame.tb_next
    module = frame.tb_frame.f_globals["__name__"] if frame else ""
    return module.partition(".")[0] == __name__.partition(".")[0]
