"""What the tuning widget's tabs share."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

from ...acquisition.arrays import Array
from ...acquisition.measurement import Measurement
from ...io.tables import write_csv
from ...tuning.trials import Trial
from ..inputs import Input
from ..pictures import result_limits
from ..runner import Task
from .controls import Form, ask_path
from .panel import reporting

if TYPE_CHECKING:
    from .tuning import TuningWidget


@dataclass(frozen=True, eq=False)
class Subject:
    """What is being tuned on."""

    input: Input
    measurement: Measurement
    reference: Array | None

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The contrast that all its trials share."""
        return result_limits(self.measurement, self.reference)

    @property
    def score_name(self) -> str:
        """What a trial's score is."""
        return "SNR" if self.reference is not None else "held-out score"

    def describe(self, trial: Trial, names: list[str]) -> str:
        """Sum up a trial, with the values of the named parameters."""
        values = "".join(f", {name} {trial.params[name]}" for name in names)
        return f"{trial.method}{values}: {self.score_name} {trial.score:.2f} dB."


class TuningTab(Form):
    """One kind of tuning. Its task's previews and final value all go to `show_progress`."""

    title: ClassVar[str]

    def __init__(self, panel: "TuningWidget") -> None:
        super().__init__()
        self.panel = panel
        self.rows: list[dict[str, Any]] = []
        self.setContentsMargins(2, 6, 2, 2)

    def prepare(self) -> Callable[[Subject], Task]:
        """Read the controls, and return the work that they ask for."""
        raise NotImplementedError

    def show_progress(self, update: Any) -> None:
        """Show the trials so far."""
        raise NotImplementedError

    def finish(self, update: Any) -> None:
        """Show the last of them."""
        self.show_progress(update)

    def ask_csv(self) -> None:
        """Ask where to export the trials."""
        if path := ask_path(self, "Export the trials", "CSV (*.csv)", save_as="csv"):
            self.export(path)

    @reporting
    def export(self, path: str) -> None:
        """Write the trials so far as CSV."""
        write_csv(path, self.rows)
        self.panel.say(f"Saved {path}")
