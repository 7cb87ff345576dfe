"""Running one piece of work at a time off the GUI thread. The newest request wins."""

import time
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

from napari.qt.threading import GeneratorWorker
from napari.utils import progress
from psygnal import Signal
from qtpy.QtCore import QThreadPool, QTimer

# Work yields wherever it may be stopped: None, or a function that makes a preview. The function
# is called, on the worker's thread, only if the preview will be shown.
Work = Generator[Callable[[], Any] | None, None, Any]

# Seconds. Drawing slows the work down, so previews thin out as it goes on.
_SHORTEST_GAP, _LONGEST_GAP = 0.3, 0.6
_BAR_INTERVAL = 500  # Milliseconds. Shorter work gets no bar.
_THREADS = 6  # So that a mask is drawn at once while every widget is at work.


@dataclass(eq=False)
class _Request:
    work: Work
    label: str
    on_done: Callable[[Any], None]
    on_preview: Callable[[Any], None] | None
    progress: float = 0.0
    stale: bool = False
    preview_pending: bool = False
    value: Any = None
    error: Exception | None = None

    def drive(self) -> Generator[tuple["_Request", Any], None, None]:
        """Do the work. Errors are kept, as a worker would lose a RuntimeError without a signal."""
        due, gap = time.monotonic(), _SHORTEST_GAP
        try:
            with closing(self.work):
                while not self.stale:
                    preview = next(self.work)
                    if preview and not self.preview_pending and time.monotonic() >= due:
                        self.preview_pending = True
                        yield self, preview()
                        due, gap = time.monotonic() + gap, min(1.3 * gap, _LONGEST_GAP)
        except StopIteration as end:
            self.value = end.value
        except Exception as error:
            self.error = error


class Runner:
    """Owns at most one worker, and drops whatever a cancelled or replaced request sends."""

    busy_changed = Signal()
    failed = Signal(Exception)

    def __init__(self) -> None:
        self._requests: list[_Request] = []  # The one in the worker, and at most one waiting.
        pool = QThreadPool.globalInstance()
        assert pool is not None
        pool.setMaxThreadCount(max(pool.maxThreadCount(), _THREADS))

    @property
    def busy(self) -> bool:
        """Whether an answer is still to come."""
        return any(not request.stale for request in self._requests)

    @property
    def has_worker(self) -> bool:
        """Whether a thread is at work, even if only to wind down."""
        return bool(self._requests)

    def start(
        self,
        work: Work,
        label: str,
        on_done: Callable[[Any], None],
        on_preview: Callable[[Any], None] | None = None,
    ) -> None:
        """Run `work` as soon as whatever runs now has stopped."""
        self._abandon()
        self._requests.append(_Request(work, label, on_done, on_preview))
        if len(self._requests) == 1:
            self._launch()
        QTimer.singleShot(_BAR_INTERVAL, partial(_move_bar, self._requests[-1]))
        self.busy_changed.emit()

    def report(self, share: float) -> None:
        """Move napari's progress bar, from 0 to 1."""
        if self._requests:
            self._requests[-1].progress = share

    def cancel(self) -> None:
        """Stop, and hear no more from the work."""
        was_busy = self.busy
        self._abandon()
        if was_busy:
            self.busy_changed.emit()

    def _launch(self) -> None:
        worker = GeneratorWorker(self._requests[0].drive)
        worker.yielded.connect(self._show_preview)
        worker.finished.connect(self._finish)
        worker.start()

    def _show_preview(self, sent: tuple[_Request, Any]) -> None:
        request, preview = sent
        if not request.stale and request.on_preview is not None:
            request.on_preview(preview)
        request.preview_pending = False

    def _finish(self) -> None:
        request = self._requests.pop(0)
        if self._requests:
            self._launch()
        if request.stale:
            return
        request.stale = True
        if request.error is None:
            request.on_done(request.value)
        else:
            self.failed.emit(request.error)
        self.busy_changed.emit()

    def _abandon(self) -> None:
        for request in self._requests:
            request.stale = True
        del self._requests[1:]


def in_one_step(action: Callable[[], Any]) -> Work:
    """Return work that only calls `action`."""
    yield None
    return action()


def _move_bar(request: _Request, bar: Any = None) -> None:
    """Show a request in napari's progress bar until it ends, even if its widget goes first.

    The bar runs the event loop as it moves, so it has a timer to itself, which is set afterwards.
    """
    if request.stale:
        if bar is not None:
            bar.close()
        return
    if bar is None:
        bar = progress(total=100, desc=request.label)
    bar.update(round(100 * request.progress) - bar.n)
    QTimer.singleShot(_BAR_INTERVAL, partial(_move_bar, request, bar))
