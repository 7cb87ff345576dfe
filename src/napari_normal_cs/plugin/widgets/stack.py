"""Apply to all slices."""

from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from magicgui.widgets import CheckBox, LineEdit
from qtpy.QtCore import QObject

from ...batch.stack import StackResult, StackRun
from ...io.recipes import Recipe
from .. import layers
from ..inputs import Input, Measurer, current_index
from ..layers import Picture, Tag
from ..lazy_view import LazyView
from ..pictures import arrow_picture, result_limits
from ..runner import Task
from .controls import Form, button, folded, tip
from .panel import reporting

if TYPE_CHECKING:
    from .reconstruction import ReconstructionWidget

Update = tuple[StackResult, float, list[Picture]]


class StackSection(QObject):
    """Adds the stack's controls to a reconstruction widget, whenever its input is a stack."""

    def __init__(self, panel: "ReconstructionWidget") -> None:
        super().__init__(panel)
        self.panel, self._owner = panel, f"{panel.owner} stack"
        self.result: StackResult | None = None
        self._input: Input | None = None
        self._task: Task | None = None
        self._arrows_at: tuple[Any, ...] | None = None
        self.apply_button = button(
            "Apply to all slices", "Run these settings on every slice of the input.", self.apply
        )
        self.by_channel = CheckBox(
            text="by channel",
            tooltip=tip("Reconstruct red, green and blue, and not the luminance."),
        )
        self.output = LineEdit(
            tooltip=tip("A .zarr folder to stream to. An interrupted run resumes from it.")
        )
        self.scheduler = LineEdit(tooltip=tip("The address of a dask.distributed scheduler."))
        self.output.native.setPlaceholderText("in memory")
        self.scheduler.native.setPlaceholderText("this machine's cores")
        options = Form()
        options.add("Zarr output", self.output)
        options.add("Scheduler", self.scheduler)
        self._options = folded("Stack options", options)
        panel.form.add(None, self.apply_button, self.by_channel)
        panel.form.add(None, self._options)
        self._on_source()
        panel.session.source_changed.connect(self._on_source)
        panel.display.changed.connect(self._draw_arrows)
        panel.display.moved.connect(self._draw_arrows)
        panel.viewer.dims.events.point.connect(self._draw_arrows)

    @property
    def running(self) -> bool:
        """Whether the panel is at work on a stack, which a live change must not interrupt."""
        return self._task is not None and self.panel.runner.is_running(self._task)

    @reporting
    def apply(self) -> None:
        """Start on every slice."""
        panel, chosen = self.panel, self.panel.session.snapshot()
        recipe = chosen.recipe(panel.parameters.method.value, panel.parameters.params)
        recipe = replace(recipe, by_channel=self.by_channel.value and chosen.slices.has_colour)
        where = [field.value.strip() or None for field in (self.output, self.scheduler)]
        panel.cancel()
        panel.say("Reading the stack, to find its scale…")
        self._task = _run(self._owner, chosen, recipe, panel.session.measure, *where)
        show = partial(self._show, chosen)
        panel.runner.start(self._task, "Reconstructing the stack", show, show)

    def _show(self, chosen: Input, update: Update) -> None:
        panel = self.panel
        result, share, pictures = update
        panel.runner.report(share)
        if not pictures:
            return
        if chosen is not self._input:  # The single slice would cover the stack's.
            self._input, self._arrows_at, panel.frame = chosen, None, None
            panel.easel.clear()
            layers.remove(panel.viewer, panel.owner)
            layers.remove(panel.viewer, self._owner, [each.tag.role for each in pictures])
            layers.bring_forward(panel.viewer, self._owner, panel.session.source)
            panel.keep_button.enabled = False
            panel.plot.set("", [], [])
        self.result = result
        panel.easel.put(pictures)
        self._draw_arrows()
        summary = f"{result.done.sum()} of {result.done.size} slices are done."
        if result.failures:
            failed = [f"Slice {at}: {why}" for at, why in list(result.failures.items())[:3]]
            rest = [str(at) for at in list(result.failures)[3:40]]
            panel.fail(ValueError("\n".join([summary, *failed, ", ".join(rest)]).strip()))
        else:
            panel.say(summary)

    def _draw_arrows(self) -> None:
        """Draw the normals of the slice in view: those of all slices would swamp napari."""
        panel, chosen, result = self.panel, self._input, self.result
        if chosen is None or result is None or result.normals is None or panel.retired:
            return
        shown = layers.owned(panel.viewer, self._owner)
        image = shown.get("reconstruction")
        if not self.running and self._arrows_at and not panel.easel.busy and "normals" not in shown:
            return
        index = (
            chosen.index
            if image is None
            else current_index(panel.viewer, image, chosen.slices.shape)
        )
        state = index, bool(result.done[index].all()), panel.display.current()
        if state != self._arrows_at:
            self._arrows_at = state
            normals = np.asarray(result.normals[index])
            normals = normals.mean(0) if normals.ndim == 4 else normals
            tag, place = Tag(self._owner, "normals"), chosen.placement.at(index)
            panel.easel.put([arrow_picture(tag, normals, state[2], place)])

    def _on_source(self) -> None:
        slices = self.panel.session.slices
        has_colour = slices is not None and slices.has_colour
        for control in (self.apply_button, self._options):
            self.panel.form.show_row(control, has_colour or bool(slices and slices.shape))
        self.by_channel.visible = has_colour
        self.by_channel.value = has_colour and slices is not None and not slices.shape


def _run(
    owner: str,
    chosen: Input,
    recipe: Recipe,
    measure: Measurer,
    output: str | None,
    scheduler: str | None,
) -> Task:
    run = StackRun(chosen.slices.source, recipe, output, scheduler=scheduler)
    metadata = {"method": recipe.method, "params": recipe.params}
    try:
        limits = result_limits(*measure(chosen))
    except ValueError:  # The slice in view is one that will be reported as failed.
        limits = None

    def update() -> Update:
        result, pictures = run.result(), []
        for role, stored, contrast, style in (
            ("reconstruction", result.image, limits or (0.0, result.scale or 1.0), {}),
            ("edge weights", result.edge_weights, (0.0, 0.5), {"visible": False}),
        ):
            if stored is not None:
                rgb = recipe.by_channel
                tag, data = Tag(owner, role, limits=contrast), LazyView(stored, rgb=rgb)
                name, style = f"{owner} {role}", {**style, "rgb": rgb}
                pictures.append(
                    Picture(tag, name, data, chosen.placement, style=style, metadata=metadata)
                )
        return result, run.progress, pictures

    with closing(run.run()) as steps:
        for _ in steps:
            yield update
    return update()
