"""Running many jobs: on threads, or on a `distributed` cluster."""

import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, Generic, TypeVar

from ..acquisition.arrays import check_whole
from ..methods.run import finish
from ..solvers.threads import cores, single_threaded

Key = TypeVar("Key")
T = TypeVar("T")
_Work = Callable[..., Generator[Any, None, Any]]

_HEARTBEAT = 0.03  # Seconds.
_CONNECT_TIMEOUT = 10
_COUNT_WORKERS_EVERY = 0.5
_WORKER_WAIT = 30  # Unless dask's setting normal_cs.worker_wait says otherwise.


@dataclass(frozen=True)
class Job(Generic[Key]):
    """A generator function, to be run to its return value. It can be stopped wherever it yields.

    It is called with `argument`, if there is one. A dask collection is computed where the jobs
    run, and only once for consecutive jobs that share it.
    """

    key: Key
    work: _Work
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


def run_jobs(
    jobs: Iterable[Job[Key]], *, workers: int | None = None, scheduler: str | None = None
) -> Generator[Outcome[Key] | None, None, None]:
    """Yield each job's outcome as it finishes, and None at short intervals in between.

    If a job fails, the others still run. Only two jobs for each worker exist at a time, which
    bounds memory. Closing the generator cancels the rest.
    """
    count = cores() if workers is None else check_whole(workers, "workers", 1)
    waiting = iter(jobs)
    finished: SimpleQueue[Any] = SimpleQueue()
    running: dict[Any, Key] = {}
    lazy = loaded = None
    with closing(_Threads(count) if scheduler is None else _Cluster(scheduler)) as pool:
        while True:
            for job in islice(waiting, max(0, 2 * pool.slots() - len(running))):
                if job.argument is None:
                    future = pool.submit(job.work)
                elif hasattr(job.argument, "__dask_graph__"):
                    if job.argument is not lazy:
                        lazy, loaded = job.argument, pool.load(job.argument)
                    future = pool.submit(job.work, loaded)
                else:  # Out of dask's sight: it would rebuild a dataclass.
                    future = pool.submit(partial(job.work, job.argument))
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


def run_in_turn(jobs: Iterable[Job[Key]]) -> Generator[Outcome[Key] | None, None, None]:
    """Do as `run_jobs`, one job at a time on this thread, so that each may use all the cores."""
    for job in jobs:
        try:
            is_lazy = hasattr(job.argument, "__dask_graph__")
            given = job.argument.compute() if is_lazy else job.argument
            outcome = Outcome(job.key, (yield from job.work(*[given] * (given is not None))))
        except Exception as error:
            outcome = Outcome(job.key, error=error)
        yield outcome


def _run(work: _Work, stop: threading.Event | None, *arguments: Any) -> Any:
    with single_threaded():  # The other cores have jobs of their own.
        return finish(work(*arguments), stop)


class _Threads:
    """This machine's cores."""

    def __init__(self, count: int) -> None:
        self._count, self._stop = count, threading.Event()
        self._pool = ThreadPoolExecutor(count, "normal-cs")

    def slots(self) -> int:
        return self._count

    def load(self, lazy: Any) -> Any:
        return self._pool.submit(lazy.compute, scheduler="synchronous", optimize_graph=False)

    def submit(self, work: _Work, *loads: Any) -> Any:
        # The queue is in order, so a load has a thread before any job waits for it.
        return self._pool.submit(lambda: _run(work, self._stop, *(load.result() for load in loads)))

    def close(self) -> None:
        self._stop.set()
        self._pool.shutdown(cancel_futures=True)


class _Cluster:
    """The workers of a `distributed` scheduler, which may come and go."""

    def __init__(self, address: str) -> None:
        try:
            from dask import config
            from distributed import Client
        except ImportError:
            raise ValueError(
                "A scheduler address needs the 'distributed' package: pip install distributed."
            ) from None
        self._address = address
        self._patience = float(config.get("normal_cs.worker_wait", _WORKER_WAIT))
        self._threads, self._next_count = 0, 0.0
        self._empty_since: float | None = None
        try:
            self._client = Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise self._unreachable(error) from error

    def slots(self) -> int:
        """Return how many jobs can run at once. With no workers, warn, and in the end raise."""
        if time.monotonic() >= self._next_count:
            try:
                self._threads = sum(self._client.nthreads().values())
            except Exception as error:
                raise self._unreachable(error) from error
            self._next_count = time.monotonic() + _COUNT_WORKERS_EVERY
            self._require_workers()
        return self._threads or 1  # A cluster that adapts starts workers only when it has jobs.

    def load(self, lazy: Any) -> Any:
        return self._client.compute(lazy, optimize_graph=False)

    def submit(self, work: _Work, *loads: Any) -> Any:
        # An executor's future ends only once its value is here. The client's own ends sooner, and
        # asking for its value would block for good if the last worker left in between.
        return self._client.get_executor(pure=False).submit(partial(_run, work, None), *loads)

    def close(self) -> None:
        self._client.close()

    def _require_workers(self) -> None:
        problem = f"The dask scheduler at {self._address!r} has no workers"
        if self._threads:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = time.monotonic()
            warnings.warn(f"{problem}: waiting up to {self._patience:g} s for one.", stacklevel=2)
        elif time.monotonic() - self._empty_since > self._patience:
            raise ValueError(
                f"{problem}, and none came in {self._patience:g} s: start one with 'dask worker "
                f"{self._address}', or omit the address to use this machine's cores."
            )

    def _unreachable(self, error: Exception) -> ValueError:
        return ValueError(
            f"Cannot reach a dask scheduler at {self._address!r} ({error}): check the address, or "
            "omit it to use this machine's cores."
        )
