"""A workspace stores its objects in JSON as records, each with a `kind` and `fields`.

A record is a dataclass, a named tuple or a member of an enumeration, stored field by field. Its
kind is one of a fixed set of this package's classes, such as `RunRecord`, `Result` or `View`, so a
file cannot name code to run. A record refers only to earlier ones.

Numbers (with ``NaN`` and ``Infinity``), text and lists stand for themselves. Any other value is an
object with one of these keys:

``record``
    The number of a record.
``array``
    The name of an array in the ZIP file.
``tuple``, ``set``, ``frozenset``
    A list of the members.
``slice``
    A list of the start, the stop and the step.
``dict``
    A list of pairs of a key and a value.
``given``
    The name of something that is known only on opening: a layer's key, ``layer N/key``; one of its
    levels, such as ``layer N/0``; or a part of a linked file, such as ``link N/scan``.
``answer``
    A value that would have been worked out on demand, such as a step's k-space residual.
"""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import partial
from os import PathLike, fspath
from typing import Any, NamedTuple, Self, get_args, get_type_hints

import numpy as np

from ..acquisition.arrays import Array
from .errors import RefusedError

_COLLECTIONS = {each.__name__: each for each in (tuple, set, frozenset)}


class Form(NamedTuple):
    """How a kind is taken apart into named values, and made from them again."""

    parts: Callable[[Any], dict[str, Any]]
    make: Callable[..., Any]


class Vocabulary:
    """The kinds of record that `roots` are or, by their fields' annotations, can hold.

    `forms` are for the kinds that their fields do not describe.
    """

    def __init__(self, roots: Iterable[Any], forms: Mapping[type, Form]) -> None:
        self.forms = dict(forms)
        self._seen: set[type] = set()
        for root in (*roots, *forms):
            self._learn(root)
        self.kinds = {kind.__name__: kind for kind in self.forms}
        assert len(self.kinds) == len(self.forms), "Two kinds of record have one name."

    def making(self, kind: type, make: Callable[..., Any]) -> Self:
        """Return a copy that makes one kind in another way."""
        other = copy(self)
        other.forms = self.forms | {kind: self.forms[kind]._replace(make=make)}
        return other

    def _learn(self, hint: Any) -> None:
        for each in hint if isinstance(hint, list) else get_args(hint):
            self._learn(each)
        kind = getattr(hint, "__origin__", hint)
        if not isinstance(kind, type) or kind in self._seen:
            return
        self._seen.add(kind)
        if issubclass(kind, Enum):
            self.forms[kind] = Form(lambda member: {"name": member.name}, partial(_member, kind))
        elif is_dataclass(kind) or hasattr(kind, "_fields"):
            self.forms.setdefault(kind, Form(fields_of, kind))
            for each in get_type_hints(kind).values():
                self._learn(each)


def fields_of(record: Any) -> dict[str, Any]:
    """Return the values that a dataclass or a named tuple is made from."""
    if isinstance(record, tuple):
        return record._asdict()  # type: ignore[attr-defined]
    return {each.name: getattr(record, each.name) for each in fields(record) if each.init}


def _member(kind: type[Enum], name: str) -> Enum:
    return kind[name]


class Encoder:
    """Turns values into JSON. A record that several hold is listed once, in `records`.

    Parameters
    ----------
    store
        Keeps an array, and returns its name.
    given
        What is not stored but named, and is given to the `Decoder` under the same names. Text is
        known by its value, and anything else by its identity.
    """

    def __init__(
        self, vocabulary: Vocabulary, store: Callable[[Any], str], given: Mapping[str, Any]
    ) -> None:
        self.records: list[dict[str, Any]] = []
        self._forms, self._store = vocabulary.forms, store
        self._texts = {value: name for name, value in given.items() if isinstance(value, str)}
        # Each value is held, so that no other can come to have its id.
        self._done = {id(value): (value, {"given": name}) for name, value in given.items()}
        self._stand_ins: dict[int, Any] = {}

    def substitute(self, record: Any, stand_in: Any) -> None:
        """Store a copy wherever a record is met, as that may be changing on another thread."""
        self._stand_ins[id(record)] = stand_in

    def __call__(self, value: Any) -> Any:
        """Return a value as JSON."""
        if type(value) is str and value in self._texts:
            return {"given": self._texts[value]}
        if value is None or type(value) in (bool, int, float, str):
            return value
        if id(value) not in self._done:
            self._done[id(value)] = value, self._encode(self._stand_ins.get(id(value), value))
        return self._done[id(value)][1]

    def _encode(self, value: Any) -> Any:
        kind = type(value)
        if kind in self._forms:
            parts = {name: self(each) for name, each in self._forms[kind].parts(value).items()}
            self.records.append({"kind": kind.__name__, "fields": parts})
            return {"record": len(self.records) - 1}
        if isinstance(value, np.generic):
            return self(value.item())
        if isinstance(value, PathLike):
            return fspath(value)
        if isinstance(value, list):
            return [*map(self, value)]
        if kind in _COLLECTIONS.values():
            return {kind.__name__: [*map(self, value)]}
        if isinstance(value, Mapping):
            return {"dict": [[self(key), self(each)] for key, each in value.items()]}
        if isinstance(value, slice):
            return {"slice": self([value.start, value.stop, value.step])}
        if hasattr(value, "shape") and hasattr(value, "dtype"):
            return {"array": self._store(value)}
        if callable(value):
            return {"answer": self(value())}
        raise ValueError(f"A workspace cannot hold a {kind.__name__}.")


class Decoder:
    """Makes what an `Encoder` wrote. A record holds only earlier ones, so there are no loops."""

    def __init__(
        self,
        vocabulary: Vocabulary,
        records: list[dict[str, Any]],
        arrays: Mapping[str, Array],
        given: Mapping[str, Any],
    ) -> None:
        self._arrays, self._given = arrays, given
        self._records: list[Any] = []
        for record in records:
            if (kind := vocabulary.kinds.get(record["kind"])) is None:
                raise RefusedError(
                    f"It holds a {record['kind']}, which is no part of a workspace: copy or save "
                    "it again."
                )
            parts = {name: self(each) for name, each in record["fields"].items()}
            self._records.append(vocabulary.forms[kind].make(**parts))

    def __call__(self, stored: Any) -> Any:
        """Return the value that some JSON stands for."""
        if isinstance(stored, list):
            return [*map(self, stored)]
        if not isinstance(stored, dict):
            return stored
        ((word, content),) = stored.items()
        match word:
            case "record":
                return self._records[content]
            case "array":
                return self._arrays[content]
            case "given":
                return self._given[content]
            case "dict":
                return dict(self(content))
            case "slice":
                return slice(*self(content))
            case "answer":
                answer = self(content)
                return lambda: answer
        return _COLLECTIONS[word](self(content))
