"""Running one piece of work at a time off the GUI thread. The newest request wins."""

import time
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

from napari.qt.threading import GeneratorWorker
from napari.utils import progress
from qtpy.QtCore import QObject, QThreadPool, QTimer, Signal

# Work yields wherever it may be stopped: None, or a function that makes a preview. The function
# is called, on the worker's thread, only if the preview will be shown.
Task = Generator[Callable[[], Any] | None, None, Any]

_FIRST_PREVIEW, _BETWEEN_PREVIEWS = 0.03, 0.12  # Seconds.
_BAR_INTERVAL = 300  # Milliseconds. Shorter work gets no bar.
_THREADS = 6  # So that a mask is drawn at once while every widget is at work.


@dataclass(eq=False)
class _Request:
    task: Task
    label: str
    on_done: Callable[[Any], None]
    on_preview: Callable[[Any], None] | None
    stale: bool = False
    preview_pending: bool = False
    value: Any = None
    error: Exception | None = None

    def drive(self) -> Generator[tuple["_Request", Any], None, None]:
        """Run the task. Errors are kept, as a worker would lose a RuntimeError without a signal."""
        due = time.monotonic() + _FIRST_PREVIEW
        try:
            with closing(self.task):
                while not self.stale:
                    preview = next(self.task)
                    if preview and not self.preview_pending and time.monotonic() >= due:
                        self.preview_pending = True
                        yield self, preview()
                        due = time.monotonic() + _BETWEEN_PREVIEWS
        except StopIteration as end:
            self.value = end.value
        except Exception as error:
            self.error = error


class Runner(QObject):
    """Owns at most one worker. Whatever arrives from a cancelled or replaced request is dropped.

    Set `progress`, from 0 to 1, to move napari's progress bar.
    """

    busy_changed = Signal(bool)
    failed = Signal(Exception)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.progress = 0.0
        self._requests: list[_Request] = []  # The one in the worker, and at most one waiting.
        self._bar = _Bar()
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._update_bar)
        self.destroyed.connect(partial(_shut_down, self._requests, self._bar))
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

    def is_running(self, task: Task) -> bool:
        """Whether an answer is still to come from this task."""
        return any(request.task is task and not request.stale for request in self._requests)

    def start(
        self,
        task: Task,
        label: str,
        on_done: Callable[[Any], None],
        on_preview: Callable[[Any], None] | None = None,
    ) -> None:
        """Run `task` as soon as whatever runs now has stopped."""
        _abandon(self._requests)
        self._requests.append(_Request(task, label, on_done, on_preview))
        self.progress = 0.0
        if len(self._requests) == 1:
            self._launch()
        self._timer.start(_BAR_INTERVAL)
        self.busy_changed.emit(True)

    def cancel(self) -> None:
        """Stop, and hear no more from the work."""
        _abandon(self._requests)
        self.busy_changed.emit(False)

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
        self.busy_changed.emit(False)
        if request.error is None:
            request.on_done(request.value)
        else:
            self.failed.emit(request.error)

    def _update_bar(self) -> None:
        if self.busy:
            self._bar.show(self._requests[-1].label, self.progress)
        elif self._bar.close():
            self._timer.stop()


def _abandon(requests: list[_Request]) -> None:
    del requests[1:]
    for request in requests:
        request.stale = True


def _shut_down(requests: list[_Request], bar: "_Bar", *_: object) -> None:
    _abandon(requests)
    bar.close()


class _Bar:
    """napari's progress bar, which runs the event loop when it moves and so may be re-entered."""

    def __init__(self) -> None:
        self._bar: Any = None
        self._moving = False

    def show(self, label: str, share: float) -> None:
        if self._moving:
            return
        self._moving = True
        try:
            if self._bar is None:
                self._bar = progress(total=100, desc=label)
            self._bar.update(round(100 * share) - self._bar.n)
        finally:
            self._moving = False

    def close(self) -> bool:
        if self._bar is not None and not self._moving:
            bar, self._bar = self._bar, None
            bar.close()
        return self._bar is None
