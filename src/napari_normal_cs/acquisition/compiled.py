"""The one way that loops are compiled."""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, serialize

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile `function` on first use, to run without the GIL, and cache it on disk if possible.

    Kernels are serial: numba's default threading layer aborts the process when two threads enter
    parallel code at once. Work is spread over threads above them instead.
    """
    compiled: Any = numba.njit(nogil=True, fastmath=True, error_model="numpy")(function)
    with suppress(RuntimeError, OSError):  # No cache folder is writable.
        compiled._cache = _OptionalCache(function)  # As cache=True does, with numba's own class.
    return cast(Function, compiled)


class _CheckedCode(caching.CompileResultCacheImpl):
    """Machine code with a checksum: loading or running damaged code would crash the process."""

    def reduce(self, compiled: Any) -> tuple[int, bytes]:
        code = serialize.dumps(super().reduce(compiled))
        return zlib.crc32(code), code

    def rebuild(self, context: Any, stored: tuple[int, bytes]) -> Any:
        checksum, code = stored
        if zlib.crc32(code) != checksum:
            raise ValueError("The cached kernel is damaged.")
        return super().rebuild(context, pickle.loads(code))


class _OptionalCache(caching.FunctionCache):
    """A cache whose failures cost only the time to compile again."""

    _impl_class = _CheckedCode

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:
            with suppress(OSError):
                self.flush()  # Start afresh, so that the next process finds a sound cache.
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception:
            with suppress(OSError):
                self.flush()  # The index may now name a file that holds older code.
