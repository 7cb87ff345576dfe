"""The Sampling mask widget: how the input is measured."""

from functools import partial
from typing import Any

from magicgui.widgets import CheckBox, SpinBox

from ...acquisition.arrays import Array
from ...acquisition.masks import MASK_KINDS
from ...io.masks import load_mask
from ...methods.parameters import Parameter
from ..runner import Task
from .controls import ask_path, button, combo, layer_in, offer, offer_layers, plain_label, tip
from .number import NumberControl
from .panel import Panel, reporting
from .source import SourcePicker

_AS_MEASURED = "as measured"
_NUMBERS = (
    Parameter("ratio", 0.2, "The share of k-space to sample.", low=0.01),
    Parameter("centre", None, "The width of the fully sampled centre, as a share of each axis."),
    Parameter("noise", 0.0, "Gaussian noise to add, as a share of the image's range.", high=0.5),
    Parameter("blur", 2.0, "The Gaussian blur's standard deviation, in pixels.", 0.1, 30.0, True),
)


class MaskWidget(Panel):
    """Draws a mask beside the image, or sets up denoising or deblurring instead."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.source = SourcePicker(self)
        self.task = combo(
            [("sample k-space", "sample"), ("denoise", "denoise"), ("deblur", "deblur")],
            "Recover the image from a few Fourier samples, or remove its noise or blur.",
        )
        self.kind = combo(MASK_KINDS, "The sampling pattern. Changing it draws the mask afresh.")
        self.numbers = {parameter.name: NumberControl(parameter) for parameter in _NUMBERS}
        self.seed = SpinBox(
            max=2**31 - 1, tooltip=tip("Another seed gives another mask and noise.")
        )
        self.degrade = CheckBox(
            text="The image is clean: degrade it first",
            tooltip=tip("Add the noise and blur below, and score the result against the image."),
        )
        self.mask_box = combo(
            [], "Any Labels or Image layer of the right shape; nonzero is sampled."
        )
        self.psf = combo([], "A layer that holds the point-spread function, centred.")
        self.redraw = button("Redraw", "Draw the mask again, undoing any painting.", self._redraw)
        self.open = button("Open…", "Load a mask from a PNG, TIFF, .mat or .npy file.", self._ask)
        self.notes = plain_label()

        form, numbers = self.form, self.numbers
        form.add("Task", self.task)
        form.add("Kind", self.kind, self.redraw)
        form.add("Ratio", numbers["ratio"])
        form.add("Centre", numbers["centre"])
        form.add("Blur", self.psf)
        form.add("Width", numbers["blur"])
        form.add(None, self.degrade)
        form.add("Noise", numbers["noise"])
        form.add("Seed", self.seed)
        form.add("Mask", self.mask_box, self.open)
        form.add(None, self.notes)

        self._refresh()
        for name, control in (
            *numbers.items(),
            *((name, getattr(self, name)) for name in ("task", "kind", "seed", "degrade")),
        ):
            control.changed.connect(partial(self._on_edit, name, control))
        for control in numbers.values():
            control.refused.connect(self.fail)
        self.mask_box.changed.connect(self._on_mask)
        self.psf.changed.connect(self._on_psf)
        self.session.choices_changed.connect(self._refresh)
        self.session.source_changed.connect(self._on_source)
        self.session.masking.runner.failed.connect(self.fail)
        self._on_source()

    def open_mask(self, path: str) -> None:
        """Load a mask file into a layer, and use it."""

        def read() -> Task:
            yield None
            return load_mask(path)

        self.runner.start(read(), "Reading the mask", self._use)

    @reporting
    def _use(self, mask: Array) -> None:
        self.session.use_mask(mask)

    def _ask(self) -> None:
        if path := ask_path(
            self, "Open a mask", "Masks (*.png *.tif *.tiff *.mat *.npy *.npz *.cfl)"
        ):
            self.open_mask(path)

    def _redraw(self) -> None:
        self.session.update(redraw=True)

    def _on_edit(self, name: str, control: Any, *_: Any) -> None:
        value = None if control.value == _AS_MEASURED else control.value
        self.session.update(redraw=False, **{name: value})

    def _on_mask(self) -> None:
        self.session.choose_mask(layer_in(self.mask_box, self.viewer))

    def _on_psf(self) -> None:
        self.session.choose_psf(layer_in(self.psf, self.viewer))

    def _on_source(self) -> None:
        if self.session.source is not None and self.session.scan is None and not self.retired:
            self.session.masking.draw()

    def _refresh(self) -> None:
        session, settings, scan = self.session, self.session.settings, self.session.scan
        kinds = [_AS_MEASURED] * (scan is not None) + list(MASK_KINDS)
        offer(self.kind, [(kind, kind) for kind in kinds], settings["kind"] or _AS_MEASURED)
        nothing = "(none yet)" if session.masking.layer is None else None
        offer_layers(self.mask_box, session.masks(), session.masking.layer, nothing)
        others = [layer for layer in session.sources() if layer is not session.source]
        offer_layers(self.psf, others, session.psf_layer, "Gaussian")
        for name in ("task", "seed", "degrade"):
            with getattr(self, name).changed.blocked():
                getattr(self, name).value = settings[name]
        for name, control in self.numbers.items():
            if control.value != settings[name]:
                control.set(settings[name])

        sampling, deblurring = settings["task"] == "sample", settings["task"] == "deblur"
        drawing = sampling and settings["kind"] is not None
        adding_noise = scan is None and (sampling or settings["degrade"])
        for widget, visible in (
            (self.task, scan is None),
            (self.kind, sampling),
            (self.numbers["ratio"], drawing),
            (self.numbers["centre"], drawing),
            (self.psf, deblurring),
            (self.numbers["blur"], deblurring and session.psf_layer is None),
            (self.degrade, not sampling),
            (self.numbers["noise"], adding_noise),
            (self.seed, drawing or adding_noise),
            (self.mask_box, sampling),
            (self.notes, scan is not None),
        ):
            self.form.show_row(widget, visible)
        if scan is not None:
            hint = ["To override, use Plugins > Normal CS > Open scan."] * bool(scan.notes)
            self.notes.setText("\n".join([scan.description, *scan.notes, *hint]))
        self.say(self._summary(sampling))

    def _summary(self, sampling: bool) -> str:
        if self.session.source is None:
            return "Open an image or a scan, or try File > Open Sample > Normal CS."
        if not sampling:
            return "Now run a reconstruction widget."
        if (ratio := self.session.masking.ratio(self.session.scan)) is None:
            return ""
        return f"{ratio:.1%} of k-space is sampled. Paint on the mask layer to change it."
