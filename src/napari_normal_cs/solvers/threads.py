"""Spreading one solve's independent pieces of work over the cores."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from math import ceil, prod
from typing import TypeVar

from ..acquisition.memory import cgroup_folders

Piece = TypeVar("Piece")
T = TypeVar("T")

_MOST_THREADS = 8  # More would hold much memory at once, and gain little.
_PIECES_A_THREAD = 2  # In each round, unless the caller says. A slow thread can then be overtaken.
_SLAB_VOXELS, _LEAST_SLAB = 100_000, 4
_may_spread = ContextVar("may_spread", default=True)


def cores() -> int:
    """Return the number of cores that this process may use, within any container's quota."""
    seen = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([seen, *_cpu_quotas()])


@cache
def _cpu_quotas() -> list[int]:
    quotas = []
    for folder in cgroup_folders("cpu"):
        for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:  # cgroup v2 and v1.
            with suppress(OSError, ValueError):  # No quota here, or "max".
                quota, period = " ".join((folder / name).read_text() for name in names).split()
                quotas.append(ceil(int(quota) / int(period)))
    return [quota for quota in quotas if quota > 0]


@contextmanager
def single_threaded() -> Iterator[None]:
    """Keep this thread's work on this thread, as when every core already has a job."""
    token = _may_spread.set(False)
    try:
        yield
    finally:
        _may_spread.reset(token)


def own_threads() -> int:
    """Return how many threads this thread's work may be spread over."""
    return min(cores(), _MOST_THREADS) if _may_spread.get() else 1


def spread(
    work: Callable[[Piece], T], pieces: Sequence[Piece], each: int = _PIECES_A_THREAD
) -> Iterator[list[T]]:
    """Do `work` on the pieces, a few at a time, and yield each round's results in order.

    Nothing runs between rounds, so the caller may stop there, or change what `work` reads.
    All solves share one pool of threads.
    """
    threads = own_threads() if len(pieces) > 1 else 1
    if threads == 1:
        yield from ([work(piece)] for piece in pieces)
        return
    size = each * threads
    for first in range(0, len(pieces), size):
        yield _share(work, pieces[first : first + size], threads)


def on_all(work: Callable[[Piece], T], pieces: Sequence[Piece]) -> list[T]:
    """Do as `spread`, with no pause."""
    return [result for results in spread(work, pieces, len(pieces)) for result in results]


def on_slabs(work: Callable[[range], T], shape: tuple[int, ...]) -> list[tuple[range, T]]:
    """Do `work` on runs of a volume's slices, which do not depend on the threads."""
    step = max(_SLAB_VOXELS // prod(shape[1:]), _LEAST_SLAB)
    slabs = [range(k, min(k + step, shape[0])) for k in range(0, shape[0], step)]
    return list(zip(slabs, on_all(work, slabs), strict=True))


def _share(work: Callable[[Piece], T], pieces: Sequence[Piece], threads: int) -> list[T]:
    """Take pieces in turn with the pool's threads.

    This thread works too. Were it to sleep, the system would often wake them all on its core.
    """
    waiting, results = iter(list(enumerate(pieces))), dict[int, T]()

    def take_pieces() -> None:
        for at, piece in waiting:
            results[at] = work(piece)

    helpers: list[Future[None]] = []
    with suppress(RuntimeError):  # Pools refuse work once the main thread has ended.
        helpers += (_pool(threads - 1).submit(take_pieces) for _ in range(threads - 1))
    take_pieces()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return [results[at] for at in range(len(pieces))]


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, "solver-piece")


if hasattr(os, "register_at_fork"):  # A forked process inherits the pool, but not its threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)
