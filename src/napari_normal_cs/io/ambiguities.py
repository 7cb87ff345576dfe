"""A guess that may well be wrong."""

from typing import Any, Self


class Ambiguity(str):
    """A note that also offers the other readings: a few words for each, and its options."""

    overrides: dict[str, dict[str, Any]]

    def __new__(cls, text: str, overrides: dict[str, dict[str, Any]] | None = None) -> Self:
        note = super().__new__(cls, text)
        note.overrides = overrides or {}
        return note

    @property
    def summary(self) -> str:
        """The guess, without the advice that follows it."""
        return self.partition(";")[0].rstrip(".") + "."
