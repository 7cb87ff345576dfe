"""How much memory this process may still take."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_MEMBERSHIP = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")
# The files with a group's limit and its use, and the prefix of its statistics, in cgroup v2 and v1.
_MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


def available_memory() -> int:
    """Return the bytes left by the tightest of the machine, any container, and ``ulimit -v``."""
    rooms = (psutil.virtual_memory().available, *_room_in_cgroups(), *_room_in_address_space())
    return max(0, min(rooms))


def check_memory(size: float, what: str, remedy: str) -> None:
    """Refuse to allocate `size` bytes unless a working copy would fit beside them."""
    room = available_memory() / 2
    if size > room:
        raise ValueError(
            f"{what} needs {size / 1e9:,.1f} GB of memory, and only {room / 1e9:,.1f} GB (half of "
            f"what is free) may be used: {remedy}."
        )


def cgroup_folders(controller: str) -> Iterator[Path]:
    """Yield the folders of this process's Linux control groups, and of all their parents.

    Some may not exist: a container often sees its own group at the top, under the host's name.
    """
    try:
        lines = _MEMBERSHIP.read_text(errors="replace").splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            group = Path(name.lstrip("/"))
            yield from (_CGROUPS / controllers / folder for folder in (group, *group.parents))


def _room_in_cgroups() -> Iterator[int]:
    for folder in cgroup_folders("memory"):
        for limit_file, use_file, prefix in _MEMORY_FILES:
            try:
                limit = int((folder / limit_file).read_text())
            except (OSError, ValueError):  # No limit here, or "max".
                continue
            used = 0
            with suppress(OSError, ValueError):
                used = int((folder / use_file).read_text())
                used -= _cached_files(folder, prefix)
            yield limit - max(0, used)


def _cached_files(folder: Path, prefix: str) -> int:
    """Return the bytes of cached files, which count as used but are given up on demand."""
    sizes = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
    return sum(int(sizes.get(prefix + name, 0)) for name in ("active_file", "inactive_file"))


def _room_in_address_space() -> Iterator[int]:
    if sys.platform == "linux":
        import resource

        limit, _ = resource.getrlimit(resource.RLIMIT_AS)
        if limit != resource.RLIM_INFINITY:
            yield limit - psutil.Process().memory_info().vms
