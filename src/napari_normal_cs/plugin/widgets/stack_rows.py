"""Apply to all slices."""

from collections.abc import Callable
from functools import partial

from ..model.settings import set_sampling
from .controls import Form, button, check_box, folded, scheduler_field, text_field
from .panel import Panel

_WAYS = [("each alone", None), ("as a volume", "volume"), ("as a series", "series")]
_WAYS_TIP = (
    "A volume has gradients, normals and patches in 3-D. The frames, echoes or colours of a series "
    "share their edges. Run then tries the settings on a few slices around the view."
)


class StackRows:
    """Adds the stack's controls to a panel, whenever its input is a stack or in colour."""

    def __init__(self, panel: Panel, method: Callable[[], str]) -> None:
        self._panel, runs = panel, panel.model.reconstructing
        self.apply_button = button(
            "Apply to all slices",
            "Run these settings on every slice of the input.",
            lambda: runs.run_stack(method()),
        )
        self.joint = panel.choice(_WAYS_TIP, self._ways)
        edit = partial(set_sampling, panel.state)
        panel.bind_field(self.joint, "joint", lambda: panel.state.sampling, edit)
        self.by_channel = check_box(
            "by channel", "Reconstruct red, green and blue, and not the luminance."
        )
        self.output = text_field(
            "A .zarr folder to stream to. An interrupted run resumes from it.", "in memory"
        )
        self.scheduler = scheduler_field()
        for name in ("by_channel", "output", "scheduler"):
            panel.bind_field(
                getattr(self, name), name, lambda: runs.stack_options, runs.set_stack_options
            )
        options = Form()
        options.add("Zarr output", self.output)
        options.add("Scheduler", self.scheduler)
        self._options = folded("Stack options", options)
        panel.form.add("Slices", self.joint, self.apply_button)
        panel.form.add("", self.by_channel)
        panel.refreshers.append(self._refresh)

    def add_options(self) -> None:
        """Add the options that few need, further down."""
        self._panel.form.add(None, self._options)

    def _ways(self) -> list[tuple[str, str | None]]:
        source = self._panel.state.source
        return [way for way in _WAYS if (source and source.index) or way[1] != "volume"]

    def _refresh(self) -> None:
        form, source = self._panel.form, self._panel.state.source
        is_stack, is_rgb = bool(source and source.index), bool(source and source.is_rgb)
        for part in (self.joint, self._options):
            form.show_row(part, is_stack or is_rgb)
        self.apply_button.text = "Apply to all slices" if is_stack else "Apply to each colour"
        form.show_row(self.by_channel, is_stack and is_rgb and self.joint.value is None)
