"""Connecting a widget to a signal of the model, which outlives it."""

from collections.abc import Callable
from typing import Any
from weakref import WeakMethod


def follow(signal: Any, method: Callable[..., None]) -> None:
    """Have a signal call a widget's method, for as long as the widget exists.

    psygnal's own weak connection raises an error if the signal is emitted while a closed widget is
    being garbage-collected, which a worker's thread may do at any moment.
    """

    def call(*values: Any) -> None:
        if (alive := reference()) is not None:
            alive(*values)

    reference = WeakMethod(method, lambda _: signal.disconnect(call))
    signal.connect(call)
