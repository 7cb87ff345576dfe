"""Gathering the notes of many units into a few sentences."""

import re
from collections import defaultdict

from ..acquisition.arrays import Index


class Notes:
    """The `shared` notes of a run, and those of its units, of which one of each kind is told."""

    def __init__(self, shared: tuple[str, ...]) -> None:
        self.shared, self._units = shared, 0
        self._kinds: defaultdict[str, dict[Index, str]] = defaultdict(dict)

    def add(self, notes: tuple[str, ...], first_slice: Index) -> None:
        """Take in a unit's notes. Two are of one kind if only their numbers differ."""
        self._units += 1
        for note in notes:
            if note not in self.shared:
                self._kinds[re.sub(r"[-+]?\d[\d.,e+-]*", "", note)][first_slice] = note

    def sentences(self) -> tuple[str, ...]:
        """Return each kind's first note, with where it applies unless that is everywhere."""
        told = []
        for by_slice in sorted(self._kinds.values(), key=min):
            first, count = min(by_slice), len(by_slice)
            is_general = count == self._units and len(set(by_slice.values())) == 1
            others = f", and likewise in {count - 1} more" * (count > 1)
            where = f"At slice {', '.join(map(str, first))}{others}: "
            told.append(where * (not is_general) + by_slice[first])
        return (*self.shared, *told)
