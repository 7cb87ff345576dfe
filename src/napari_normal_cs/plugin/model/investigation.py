"""All of the model that a workspace keeps, and the kinds of record that it is made of."""

from copy import copy, deepcopy
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ...acquisition.geometry import Geometry
from ...acquisition.measurement import Measurement, as_measurement, problem_of
from ...acquisition.problem import Convolution, FourierSampling, Problem
from ...io.ambiguities import Ambiguity
from ...io.formats.nifti import header_from
from ...io.links import Absent
from ...io.records import Form, fields_of
from ...methods.parameters import Unchosen
from .choosing import set_sources
from .drawings import Discs, Outline
from .extents import Cut
from .inputs import Input, InputPreview
from .parameters import Family, Parameters
from .runs import RunList, RunRecord
from .sampling import ArrayInput, Sampling, first_values
from .solving import StackOptions
from .sources import Question
from .state import State
from .study_settings import StudySettings
from .view import Pane, View
from .workbench import Workbench


@dataclass(frozen=True, kw_only=True)
class Investigation:
    """The model at one moment, apart from its sources, which the layers give.

    Attributes
    ----------
    input, samplings
        The key of the input, and the settings of every input that has any.
    runs
        Those of all inputs. The one shown most recently is last.
    """

    input: str | None
    samplings: dict[str, Sampling]
    masks_aside: dict[str, list[ArrayInput]]
    hidden_arrows: frozenset[Pane]
    parameters: Parameters
    preview: tuple[Input, InputPreview | None] | None
    runs: list[RunRecord]
    view: View
    settled: list[Question]
    stack_options: StackOptions
    study_settings: StudySettings

    @classmethod
    def of(cls, model: Workbench) -> Self:
        """Take a model as it is now."""
        state = model.state
        return cls(
            input=state.source.key if state.source else None,
            samplings=dict(state.samplings),
            masks_aside={key: list(each) for key, each in state.masks_aside.items()},
            hidden_arrows=state.hidden_arrows,
            parameters=deepcopy(state.parameters),
            preview=state.preview,
            runs=list(state.runs),
            view=state.view,
            settled=list(state.settled),
            stack_options=_local(model.reconstructing.stack_options),
            study_settings=replace(model.studies.plan, scheduler=""),
        )

    def copies_of_runs(self) -> list[tuple[RunRecord, RunRecord]]:
        """Return each run with a copy, which a worker can read while the run goes on."""
        return [(run, copy(run)) for run in self.runs]

    def without_lost_stacks(self) -> Self:
        """Return it without the runs whose results were in a folder that is missing."""
        runs = [
            run
            for run in self.runs
            if not any(isinstance(each, Absent) for each in run.output.maps.values())
        ]
        return replace(self, runs=runs)

    def restore(self, model: Workbench) -> None:
        """Put it in a model that has its sources and its input, less what a missing one had."""
        state = model.state
        state.is_live = False
        state.runs = RunList(run for run in self.runs if run.input.source.key in state.sources)
        state.parameters, state.settled = self.parameters, self.settled
        state.masks_aside, state.hidden_arrows = self.masks_aside, self.hidden_arrows
        state.samplings |= {key: _whole(each) for key, each in self.samplings.items()}
        model.reconstructing.stack_options = _local(self.stack_options)
        model.studies.plan = replace(self.study_settings, scheduler="")
        self._restore_input(state)
        set_sources(state, state.sources.values())
        state.announce_settings()

    def _restore_input(self, state: State) -> None:
        view = replace(self.view, is_3d=state.view.is_3d, to_probe=None)
        key = state.source.key if state.source else None
        if key == self.input:
            state.preview = self.preview
        else:
            view = View(layout=view.layout, custom=view.custom, style=view.style, is_3d=view.is_3d)
        state.view = view.among(state.runs.of(key or ""))


def _local(options: StackOptions) -> StackOptions:
    """A file must not choose where results are written, or which machine gets the data."""
    return replace(options, output="", scheduler="")


def _whole(sampling: Sampling) -> Sampling:
    """Give settings that were added after a workspace was saved their first values."""
    return replace(sampling, values=first_values() | sampling.values)


def _parts_of_run(run: RunRecord) -> dict[str, Any]:
    """A guide from a layer is as large as the whole stack, and is resampled again on opening."""
    guide = run.input.sampling.guide
    is_resampled = bool(guide and guide.layer) and run.recipe.guide is not None
    return fields_of(run) | {
        "recipe": replace(run.recipe, guide=None) if is_resampled else run.recipe,
        "is_resampled": is_resampled,
        "number": run.number,
        "cut": run.cut,
        "plane_preview": run.plane_preview,
    }


def _run(
    is_resampled: bool, number: int, cut: Cut, plane_preview: InputPreview | None, **parts: Any
) -> RunRecord:
    run = RunRecord(**parts)
    if is_resampled and not isinstance(run.input.source.data, Absent):
        run.recipe = replace(run.recipe, guide=run.input.guide)
    run.number, run.cut, run.plane_preview = number, cut, plane_preview
    return run


def _parts_of_parameters(parameters: Parameters) -> dict[str, Any]:
    return {name.lstrip("_"): value for name, value in vars(parameters).items()}


def _parameters(**parts: Any) -> Parameters:
    """Methods and parameters that were added after a workspace was saved keep their defaults."""
    parameters = Parameters()
    for method, values in parts["values"].items():
        parameters.set(method, values)
    for method, name in parts["fitted"]:
        parameters.set(method, {name: parameters[method][name]}, fitted=True)
    for method in (*parts["chosen"].values(), parts["method"]):
        parameters.set(method, {})
    parameters.presets |= parts["presets"]
    return parameters


def _parts_of_geometry(geometry: Geometry) -> dict[str, Any]:
    header = geometry.header
    stored = None if header is None else np.frombuffer(header.binaryblock, np.uint8)
    return fields_of(geometry) | {"header": stored}


def _geometry(header: Any, **parts: Any) -> Geometry:
    return Geometry(**parts, header=None if header is None else header_from(header.tobytes()))


# The kinds that no annotation leads to.
ROOTS = Investigation, Family, Outline, Discs, Problem, FourierSampling, Convolution
FORMS = {
    Measurement: Form(lambda each: {"problem": problem_of(each)}, as_measurement),
    Ambiguity: Form(lambda note: {"text": str(note), "overrides": note.overrides}, Ambiguity),
    Unchosen: Form(lambda choice: {"text": str(choice)}, lambda text: Unchosen(text)),
    Geometry: Form(_parts_of_geometry, _geometry),
    Cut: Form(lambda cut: {"extent": cut.extent, "source": cut.source}, Cut),
    RunRecord: Form(_parts_of_run, _run),
    Parameters: Form(_parts_of_parameters, _parameters),
}
