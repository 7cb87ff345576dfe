"""The whole model of one viewer."""

from dataclasses import replace
from functools import partial

from ...io.images import export_image
from ...io.recipes import load_recipe
from ...io.tables import write_csv
from .measuring import Measuring
from .reconstructing import Reconstructing
from .reproducing import plane_of
from .sampling import Sampling
from .saving import Files
from .settings import set_parameters
from .state import State, reporting
from .studies import Studies
from .surfaces import Surfaces
from .trusting import Trusting


class Workbench:
    """The `state`, and the parts that do work for it."""

    def __init__(self) -> None:
        self.state = State()
        self.measuring = Measuring(self.state)
        self.reconstructing = Reconstructing(self.state, self.measuring.measure)
        self.studies = Studies(self.state, self.measuring.measure)
        self.surfaces = Surfaces(self.state)
        self.trusting = Trusting(self.state)
        self.files = Files(self.state)

    @property
    def idle(self) -> bool:
        """Whether no thread is at work."""
        parts = self.measuring, self.reconstructing, self.studies, self.surfaces, self.trusting
        return self.files.idle and not any(part.runner.has_worker for part in parts)

    @reporting
    def apply_trial(self) -> None:
        """Run the selected trial as if its setting had been made by hand."""
        self._run_in_front(self.studies.apply())

    def export_trials(self, path: str) -> None:
        """Write the trials so far as CSV."""
        study = self.studies.study
        self.files.write(path, partial(write_csv, path, study.rows() if study else []))

    @reporting
    def export_trial_images(self, path: str) -> None:
        """Write a sweep's or a comparison's images as one stack."""
        if (study := self.studies.study) is None or study.grid is None:
            raise ValueError("There are no images to export: run a sweep or a comparison.")
        self.files.write(path, partial(export_image, path, study.grid.images))

    @reporting
    def run_recipe(self, path: str) -> None:
        """Take a recipe's settings, and run them."""
        recipe = load_recipe(path)
        source = self.state.require_input().source
        if (axes := plane_of(recipe, source)) != source.axes:
            _ = (rolled := replace(source, axes=axes)).dataset  # A scan is refused.
            self.state.slice_wanted.emit(rolled)
        self.state.sampling = Sampling.from_recipe(recipe, self.state.require_input().source)
        set_parameters(self.state, recipe.method, recipe.params)
        self.reconstructing.set_stack_options(by_channel=recipe.by_channel)
        self._run_in_front(recipe.method)

    def stop(self) -> None:
        """Stop all that computes. Files are written to the end."""
        self.state.is_live = False
        self.reconstructing.cancel()
        self.studies.runner.cancel()
        self.trusting.runner.cancel()

    def _run_in_front(self, method: str) -> None:
        self.state.controls_wanted.emit(method)
        self.reconstructing.run(method)
