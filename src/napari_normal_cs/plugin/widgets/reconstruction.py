"""The Local and Nonlocal reconstruction widgets."""

from dataclasses import replace
from typing import Any, ClassVar

from magicgui.widgets import CheckBox
from qtpy.QtCore import QTimer

from ...methods.parameters import Params
from ...methods.registry import METHODS
from .. import layers
from ..pictures import result_arrows, result_pictures
from ..solving import Frame, solve, view_of
from .controls import button, row, tip
from .display import DisplayControls
from .files_menu import FilesMenu
from .neighbours import NeighbourProbe
from .panel import Panel, reporting
from .parameter_form import ParameterForm
from .plot import Plot
from .source import SourcePicker
from .stack import StackSection

_DEBOUNCE = 20  # Milliseconds.
_COMPILING = "Compiling the solver's kernels. This takes a while once; they are then kept on disk."


class ReconstructionWidget(Panel):
    """Runs one family of methods on the session's input, and shows the result as it converges.

    Attributes
    ----------
    frame
        What is on screen, or None.
    """

    owner: ClassVar[str]
    first_method: ClassVar[str]
    _compiled: ClassVar[set[bool]] = set()

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.frame: Frame | None = None
        self._uses_graph = METHODS[self.first_method].uses_graph
        self._is_first_frame = False

        self.source = SourcePicker(self)
        family = [method for method in METHODS.values() if method.uses_graph == self._uses_graph]
        self.parameters = ParameterForm(family, self.first_method)
        self.form.add(None, self.parameters)
        self.display = DisplayControls(self, self.owner, has_raw=not self._uses_graph)
        self.stack = StackSection(self)
        self.plot = Plot(self.viewer, 100)
        self.run_button = button("Run", "Reconstruct the slice in view.", self.run)
        self.cancel_button = button("Cancel", "Stop, keeping what is on screen.", self.cancel)
        self.keep_button = button("Keep", "Pin a copy of this result, to compare with.", self.keep)
        self.live = CheckBox(text="Live", tooltip=tip("Run again at every change."))
        self.files = FilesMenu(self)
        self.footer.addWidget(self.plot)
        self.footer.addWidget(
            row(self.run_button, self.cancel_button, self.live, self.keep_button, self.files)
        )
        self.status.setMinimumHeight(2 * self.fontMetrics().lineSpacing() + 2)

        self._debounce = QTimer(self)
        self._debounce.setSingleShot(True)
        self._debounce.timeout.connect(self.run)
        self.parameters.changed.connect(self._on_change)
        self.parameters.refused.connect(self.fail)
        self.live.changed.connect(self._on_change)
        self.display.changed.connect(self._redraw)
        self.display.moved.connect(self._redraw_arrows)
        self.runner.busy_changed.connect(self._enable_buttons)
        self.session.changed.connect(self._on_change)
        self.session.source_changed.connect(self._on_source)
        self.session.offered.connect(self._on_offer)
        self._on_source()
        self._enable_buttons()

    @property
    def idle(self) -> bool:
        return super().idle and not (self._debounce.isActive() or self.files.busy)

    @reporting
    def run(self) -> None:
        """Start a reconstruction, in place of any that is under way."""
        self._debounce.stop()
        self.runner.cancel()
        session, method = self.session, self.parameters.method.value
        chosen = session.snapshot()
        if session.masking.layer is None:
            session.masking.draw()
        self.easel.clear()
        self._is_first_frame = True
        self.say("Starting…" if self._uses_graph in self._compiled else _COMPILING)
        task = solve(
            self.owner,
            chosen,
            method,
            self.parameters.params,
            self.display.current,
            session.measure,
            session.cache,
        )
        self.runner.start(task, f"Reconstructing ({method})", self._show, self._show)

    def cancel(self) -> None:
        self._debounce.stop()
        if self.runner.busy and not self._is_first_frame:
            self._redraw()  # Previews leave some layers behind.
        super().cancel()

    def keep(self) -> None:
        """Pin a copy of the reconstruction beneath the live one."""
        assert self.frame is not None
        result, picture = self.frame.saved.result, self.frame.pictures[0]
        main = [p.name for p in METHODS[result.method].parameters if not p.advanced][:4]
        name = " ".join([result.method, *(f"{name}={result.params[name]}" for name in main)])
        pinned = replace(picture, name=name, tag=replace(picture.tag, owner=None, role="kept"))
        live = layers.owned(self.viewer, self.owner).get("reconstruction")
        layers.add(self.viewer, pinned, None if live is None else self.viewer.layers.index(live))
        self.say(f"Kept as {name!r}. Hide the live reconstruction to see it.")

    def _show(self, frame: Frame) -> None:
        result = frame.saved.result
        self.frame = frame
        self.runner.report(result.progress)
        if result.history:
            self._compiled.add(self._uses_graph)
        if self._is_first_frame:
            self._is_first_frame = False
            layers.bring_forward(self.viewer, self.owner, self.session.source)
        if result.progress < 1:  # Hidden maps can wait for the end.
            shown = layers.owned(self.viewer, self.owner)
            wanted = {role for role, layer in shown.items() if layer.visible}
            wanted |= {"reconstruction"} | ({"normals"} - shown.keys())
            self.easel.put(picture for picture in frame.pictures if picture.tag.role in wanted)
        else:
            self.easel.put(frame.pictures)
            roles = [picture.tag.role for picture in frame.pictures]
            layers.remove(self.viewer, self.owner, keep=roles)
        alpha = self.parameters.controls.get("alpha")
        if alpha is not None and alpha.value is None and frame.asked.get("alpha", 0) is None:
            alpha.display(result.params["alpha"])
        has_reference = frame.saved.reference is not None
        title = "SNR (dB) by iteration" if has_reference else "Residual by iteration"
        iterations, values = zip(*frame.curve, strict=True) if frame.curve else ((), ())
        self.plot.set(title, values, [iterations], log=not has_reference)
        self.display.offer_views(frame)
        self.say(frame.summary)
        self._enable_buttons()

    def _redraw(self) -> None:
        if (frame := self.frame) is not None:
            wanted = self.display.current()
            saved = replace(frame.saved, view=view_of(frame.input, wanted))
            pictures = result_pictures(self.owner, saved, wanted, frame.limits)
            self.frame = replace(frame, saved=saved, pictures=pictures)
            self.easel.put(pictures)

    def _redraw_arrows(self) -> None:
        if self.frame is not None and not self.retired:
            self.easel.put(result_arrows(self.owner, self.frame.saved, self.display.current()))

    def _on_change(self) -> None:
        self.session.params[self.parameters.method.value] = self.parameters.params
        is_ready = self.session.source is not None and not self.retired
        if self.live.value and is_ready and not self.stack.running:
            self.runner.cancel()
            self._debounce.start(_DEBOUNCE)

    def _on_source(self) -> None:
        self.cancel()
        self.easel.clear()
        saved = self.session.tag.saved if self.session.tag else None
        if saved is not None and saved.result.method in self.parameters.methods:
            self.parameters.set(saved.result.method, saved.result.params)
            self._on_change()

    def _on_offer(self, method: str, params: Params) -> None:
        if method in self.parameters.methods and not self.retired:
            self.parameters.set(method, params)
            self._on_change()
            self.run()

    def _enable_buttons(self) -> None:
        self.cancel_button.enabled = self.runner.busy
        self.keep_button.enabled = self.frame is not None


class LocalWidget(ReconstructionWidget):
    """Zero-filling, TV, Bregman, edge-guided and normal-guided reconstruction."""

    owner, first_method = "local", "normal"


class NonlocalWidget(ReconstructionWidget):
    """Reconstruction on a patch graph, whose links a click shows."""

    owner, first_method = "nonlocal", "nl-normal"

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.probe = NeighbourProbe(self)
