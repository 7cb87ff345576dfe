"""Apply to all slices."""

import re
from collections.abc import Callable
from functools import partial

from ...acquisition.checks import as_spacing
from ...acquisition.protocol import SETTINGS
from ..model.settings import set_sampling
from ..model.state import reporting
from .controls import (
    Form,
    Pages,
    button,
    check_box,
    cluster_fold,
    scheduler_field,
    show_value,
    text_field,
)
from .panel import Panel

_NUMBER = r"(\d+\.?\d*|\.\d+)(e[+-]?\d+)?"
_WAYS = [("each alone", None), ("as a volume", "volume"), ("as a series", "series")]
_WAY_MEANINGS = {
    "each alone": "For unrelated images. They share only the settings.",
    "as a volume": "For a z-stack or a 3-D scan. Gradients, normals and patches are 3-D, at the "
    "layer's spacing.",
    "as a series": "For frames, echoes, or the colours of an RGB image. They share their edges, "
    "and patches run through them all.",
}
_WAYS_TIP = (
    "How the slices of a stack are solved. They are usually recovered better "
    "together. Run, Live and Tuning then work on 9 or more slices around the one in "
    "view and, when denoising or deblurring a real image, on 192×192 pixels around "
    "the middle of the view."
)


class StackRows:
    """Adds the stack's controls to a panel, whenever its input is a stack or in colour."""

    def __init__(self, panel: Panel, pages: Pages, method: Callable[[], str]) -> None:
        self._pages = pages
        self._panel, self.state, runs = panel, panel.state, panel.model.reconstructing
        self.apply_button = button(
            "Apply to all slices",
            "Run these settings on the whole input. Slices appear as they are finished.",
            lambda: runs.run_stack(method()),
        )
        self.joint = panel.choice(_WAYS_TIP, self._ways, _WAY_MEANINGS)
        edit = partial(set_sampling, panel.state)
        panel.bind_field(self.joint, "joint", lambda: panel.state.sampling, edit)
        self.axis = panel.choice(
            "The axis whose slices are solved together. With auto, it is the axis that the "
            "layer calls z or time, or else the last slider for a volume and the first for a "
            "series.",
            self._axes,
        )
        panel.bind_field(self.axis, "axis", lambda: panel.state.sampling, edit)
        self.spacing = text_field(SETTINGS["spacing"].help, "the layer's")
        self.spacing.native.editingFinished.connect(self._take_spacing)
        self.by_channel = check_box(
            "by channel",
            "Reconstruct red, green and blue one by one. Otherwise a colour image is "
            "converted to grey (its luminance).",
        )
        self.output = text_field(
            "A .zarr folder to write the slices to as they are finished, for a stack that is "
            "too large for memory. An interrupted run resumes from it.",
            "in memory",
        )
        self.scheduler = scheduler_field()
        for name in ("by_channel", "output", "scheduler"):
            panel.bind_field(
                getattr(self, name), name, lambda: runs.stack_options, runs.set_stack_options
            )
        self.page = Form()
        self.page.add("Along", self.axis)
        self.page.add("", self.by_channel)
        self.page.add(SETTINGS["spacing"].label, self.spacing)
        self.page.add("Zarr output", self.output)
        self.page.add(None, cluster_fold(self.scheduler))
        panel.form.add("Slices", self.joint, self.apply_button)
        panel.refreshers.append(self._refresh)

    def _ways(self) -> list[tuple[str, str | None]]:
        source = self._panel.state.source
        return [way for way in _WAYS if (source and source.index) or way[1] != "volume"]

    def _axes(self) -> list[tuple[str, int | None]]:
        source = self.state.source
        labels = [source.labels[n] for n in source.stack_axes[:-2]] if source else []
        return [("auto", None), *((f"axis {label}", at) for at, label in enumerate(labels))]

    @reporting
    def _take_spacing(self) -> None:
        text = self.spacing.value.replace(", ", " ").split()
        self.spacing.native.setModified(False)
        if len(text) not in (0, 3) or not all(re.fullmatch(_NUMBER, each) for each in text):
            raise ValueError(
                "Voxel needs three numbers: the depth, height and width, such as 2 0.5 0.5."
            )
        if text != _written(self.state.sampling["spacing"]).split():
            set_sampling(self.state, spacing=as_spacing([*map(float, text)]) if text else None)

    def _refresh(self) -> None:
        form, source = self.page, self._panel.state.source
        is_stack, is_rgb = bool(source and source.index), bool(source and source.is_rgb)
        self._panel.form.show_row(self.joint, is_stack or is_rgb)
        self._pages.offer(form, "Stack options" if is_stack or is_rgb else None)
        sampling = self.state.sampling
        form.show_row(self.axis, bool(source and len(source.index) > 1 and sampling.joint))
        form.show_row(self.spacing, sampling.uses("spacing"))
        if not self.spacing.native.isModified():
            show_value(self.spacing, _written(sampling["spacing"]))
        self.apply_button.text = "Apply to all slices" if is_stack else "Apply to each colour"
        form.show_row(self.by_channel, is_stack and is_rgb and self.joint.value is None)


def _written(spacing: tuple[float, ...] | None) -> str:
    return " ".join(f"{step:g}" for step in spacing or ())
