"""Zarr arrays that fail when their folder is out of reach, in place of reading as zeros.

Zarr takes a missing chunk for one that holds only the fill value. It does the same for every
chunk of a folder that was moved, or that a cluster's worker cannot see. Importing Zarr is slow, so
import this module only where it is needed.
"""

from typing import Any

import zarr
from zarr.storage import LocalStore


class _AnchoredStore(LocalStore):
    async def get(self, *arguments: Any, **options: Any) -> Any:
        return self._checked(await super().get(*arguments, **options))

    def get_sync(self, *arguments: Any, **options: Any) -> Any:
        return self._checked(super().get_sync(*arguments, **options))

    def _checked(self, chunk: Any) -> Any:
        if chunk is None and not self.root.is_dir():
            raise ValueError(
                f"The Zarr folder {self.root} cannot be found. Leave it in place while it is in "
                "use and, for a cluster, put it where every worker has it at that path."
            )
        return chunk


def anchored(array: Any) -> Any:
    """Return a local Zarr array opened anew, by its full path; and anything else as it is."""
    if not isinstance(array, zarr.Array) or type(array.store) is not LocalStore:
        return array
    store = _AnchoredStore(array.store.root.absolute(), read_only=True)
    version = array.metadata.zarr_format
    return zarr.open_array(store, path=array.path, mode="r", zarr_format=version)
