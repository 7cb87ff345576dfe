"""Apply to all slices."""

from collections.abc import Callable
from contextlib import suppress

from magicgui.widgets import LineEdit

from .controls import Form, button, check_box, combo, folded, offer, show_value, tip
from .panel import Panel

_ALONE = "alone"
_WAYS = [("each alone", _ALONE), ("as a volume", "volume"), ("as a series", "series")]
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
        self.joint = combo(_WAYS, _WAYS_TIP)
        self.joint.changed.connect(
            lambda way: panel.state.set_sampling(joint=None if way == _ALONE else way)
        )
        self.by_channel = check_box(
            "by channel",
            "Reconstruct red, green and blue, and not the luminance.",
            lambda is_ticked: runs.set_stack_options(by_channel=is_ticked),
        )
        self.output = LineEdit(
            tooltip=tip("A .zarr folder to stream to. An interrupted run resumes from it.")
        )
        self.scheduler = LineEdit(tooltip=tip("The address of a dask.distributed scheduler."))
        self.output.native.setPlaceholderText("in memory")
        self.scheduler.native.setPlaceholderText("this machine's cores")
        self.output.changed.connect(lambda text: runs.set_stack_options(output=text))
        self.scheduler.changed.connect(lambda text: runs.set_stack_options(scheduler=text))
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

    def _refresh(self) -> None:
        panel, is_stack, has_colour = self._panel, False, False
        with suppress(ValueError):
            slices = panel.state.require_input().source.slices
            is_stack, has_colour = bool(slices.shape), slices.has_colour
        for part in (self.joint, self._options):
            panel.form.show_row(part, is_stack or has_colour)
        self.apply_button.text = "Apply to all slices" if is_stack else "Apply to each colour"
        joint = panel.state.sampling.joint
        offer(self.joint, [way for way in _WAYS if is_stack or way[1] != "volume"], joint or _ALONE)
        panel.form.show_row(self.by_channel, is_stack and has_colour and joint is None)
        for name in ("by_channel", "output", "scheduler"):
            show_value(getattr(self, name), getattr(panel.model.reconstructing.stack_options, name))
