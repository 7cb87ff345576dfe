"""Running many jobs on dask: on threads, or on a `distributed` cluster."""

import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, Generic, TypeVar

from ..acquisition.arrays import check_whole
from ..solvers.threads import cores as cores
from ..solvers.threads import single_threaded

Key = TypeVar("Key")
T = TypeVar("T")

_HEARTBEAT = 0.03  # Seconds.
_CONNECT_TIMEOUT = 10


@dataclass(frozen=True)
class Job(Generic[Key]):
    """A generator function, to be run to its return value. It can be stopped wherever it yields.

    It is called with `argument`, if there is one. A dask array is computed where the job runs.
    """

    key: Key
    work: Callable[..., Generator[Any, None, Any]]
    argument: Any = None


@dataclass(frozen=True)
class Outcome(Generic[Key]):
    """What a job returned, or else raised."""

    key: Key
    value: Any = None
    error: BaseException | None = None

    def unwrap(self) -> Any:
        """Return the value, or raise the error."""
        if self.error is not None:
            raise self.error
        return self.value


def finish(work: Generator[Any, None, T], stop: threading.Event | None = None) -> T:
    """Drive a generator to its end, unless `stop` is set first, and return what it returns."""
    try:
        while stop is None or not stop.is_set():
            next(work)
    except StopIteration as end:
        return end.value
    raise CancelledError


def run_jobs(
    jobs: Iterable[Job[Key]], *, workers: int | None = None, scheduler: str | None = None
) -> Generator[Outcome[Key] | None, None, None]:
    """Yield each job's outcome as it finishes, and None at short intervals in between.

    Each job is a dask graph of its own, so that one failure costs no other job. Only a few jobs a
    worker exist at a time, which bounds memory. Closing the generator cancels the rest.
    """
    count = cores() if workers is None else check_whole(workers, "workers", 1)
    waiting = iter(jobs)
    finished: SimpleQueue[Any] = SimpleQueue()
    running: dict[Any, Key] = {}
    with _threads(count) if scheduler is None else _cluster(scheduler) as (submit, slots):
        while True:
            for job in islice(waiting, 2 * slots - len(running)):
                future = submit(job)
                running[future] = job.key
                future.add_done_callback(finished.put)
            if not running:
                return
            try:
                future = finished.get(timeout=_HEARTBEAT)
            except Empty:
                yield None
                continue
            key = running.pop(future)
            try:
                outcome = Outcome(key, future.result())
            except Exception as error:
                outcome = Outcome(key, error=error)
            yield outcome


_Submit = Callable[[Job[Any]], Any]


def _graph(job: Job[Any], stop: threading.Event | None) -> Any:
    # Dask is slow to import, and a single solve has no use for it.
    from dask.base import is_dask_collection
    from dask.delayed import delayed

    work = job.work
    lazy: tuple[Any, ...] = ()
    if is_dask_collection(job.argument):
        lazy = (job.argument,)
    elif job.argument is not None:
        work = partial(work, job.argument)  # Out of dask's sight: it would rebuild a dataclass.

    def run(*loaded: Any) -> Any:
        with single_threaded():  # The other cores have jobs of their own.
            return finish(work(*loaded), stop)

    return delayed(run, pure=False)(*lazy)


@contextmanager
def _threads(count: int) -> Iterator[tuple[_Submit, int]]:
    stop = threading.Event()
    pool = ThreadPoolExecutor(count, "normal-cs")
    try:
        yield lambda job: pool.submit(_graph(job, stop).compute, scheduler="synchronous"), count
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[tuple[_Submit, int]]:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            "A scheduler address needs the 'distributed' package: pip install distributed."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"Cannot reach a dask scheduler at {address!r} ({error}): check the address, or omit "
            "it to use this machine's cores."
        ) from error
    try:
        yield lambda job: client.compute(_graph(job, None)), sum(client.nthreads().values()) or 1
    finally:
        client.close()
