"""The rows that choose the input and the task, which several widgets show and all share."""

from functools import partial

from ...methods.parameters import Parameter
from ..model.sampling import ArrayInput, Task
from ..samples import NAMES, sample
from .ambiguity_rows import AmbiguityRows
from .controls import (
    Form,
    button,
    check_box,
    combo,
    folded,
    offer,
    plain_label,
    row,
    show_value,
    toggle,
)
from .number import NumberControl
from .panel import Panel

_NOTHING = ""
_GIVEN = "given"  # A mask or a PSF that is in no layer.
_NUMBERS = {
    each.name: each
    for each in (
        Parameter("ratio", 0.2, "The share of k-space to sample.", low=0.01),
        Parameter(
            "centre", None, "The width of the fully sampled centre, as a share of each axis."
        ),
        Parameter(
            "noise", 0.0, "Gaussian noise to add, as a share of the image's range.", high=0.5
        ),
        Parameter(
            "blur", 2.0, "The Gaussian blur's standard deviation, in pixels.", 0.1, 30.0, True
        ),
        Parameter("axial_blur", 0.0, "Its standard deviation along z, in slices.", high=15.0),
        Parameter("shots", None, "Spokes or arms: to draw, or of a scan to keep.", 2, 2000, True),
        Parameter("photons", None, "Photon noise to add: the count at the peak.", 1.0, 1e5, True),
        Parameter("gain", None, "The value of one photon; 0 for white noise.", 0.0, 1e4),
        Parameter("offset", None, "The value of a pixel that gets no light.", -1e4, 1e5),
    )
}
_BOUNDS = {"for counts": None, "yes": True, "no": False}
_TASKS = {
    Task.SAMPLE: ("Undersample", "Keep a few of the image's Fourier samples, and recover it."),
    Task.DENOISE: ("Denoise", "Remove the image's noise. Its level is estimated."),
    Task.DEBLUR: ("Deblur", "Remove a Gaussian blur, or that of a measured point-spread function."),
}


class InputRows:
    """The drop-down of inputs and, while there is none, the samples."""

    def __init__(self, panel: Panel) -> None:
        self._panel, self._state = panel, panel.state
        self.box = combo([], "The image or scan to work on. Of a stack, the slice in view is used.")
        self.invitation = plain_label("Open an image or a scan, or begin with a sample:")
        self.samples = {
            key: button(name[0].upper() + name[1:], "Open this sample.", partial(self._open, key))
            for key, name in NAMES.items()
        }
        self._sample_row = row(*self.samples.values())
        panel.form.add("Input", self.box)
        panel.form.add(None, self.invitation)
        panel.form.add(None, self._sample_row)
        self.ambiguities = AmbiguityRows(panel)
        self.box.changed.connect(lambda key: self._state.choose_source(key))
        panel.refreshers.append(self._refresh)

    def _open(self, key: str) -> None:
        self._panel.scene.open_layers(sample(key))

    def _refresh(self) -> None:
        source = self._state.source
        choices = [("(none yet)", _NOTHING)] * (source is None)
        choices += [(each.name, each.key) for each in self._state.inputs()]
        offer(self.box, choices, _NOTHING if source is None else source.key)
        for part in (self.invitation, self._sample_row):
            self._panel.form.show_row(part, source is None)


class TaskRows:
    """Undersample, denoise or deblur; and the blur and noise of the last two."""

    def __init__(self, panel: Panel) -> None:
        self._panel, self._state = panel, panel.state
        self.tasks = {
            task: toggle(*texts, partial(self._choose, task)) for task, texts in _TASKS.items()
        }
        self._task_row = row(*self.tasks.values())
        self.psf = LayerBox(
            panel, "psf", "Gaussian", "A layer that holds the point-spread function."
        )
        self.blur, self.noise = sampling_number(panel, "blur"), sampling_number(panel, "noise")
        self.degrade = check_box(
            "The image is clean: degrade it first",
            "Add the blur and the noise, and score the result against the image.",
            lambda is_clean: self._state.set_sampling(degrade=is_clean),
        )
        panel.form.add("Task", self._task_row)
        panel.form.add("Blur", self.psf.box)
        panel.form.add("Width", self.blur)
        self.axial_blur = sampling_number(panel, "axial_blur")
        panel.form.add("Along z", self.axial_blur)
        panel.form.add(None, self.degrade)
        panel.form.add("Noise", self.noise)
        self.photons, self.gain, self.offset = (
            sampling_number(panel, name) for name in ("photons", "gain", "offset")
        )
        self.nonnegative = combo([], "Whether the result must be nowhere below the offset.")
        self.nonnegative.changed.connect(
            lambda text: self._state.set_sampling(nonnegative=_BOUNDS[text])
        )
        self._camera_rows = camera = Form()
        camera.add("Add photons", self.photons)
        camera.add("Gain", self.gain)
        camera.add("Offset", self.offset)
        camera.add("Non-negative", self.nonnegative)
        self._camera = folded("Camera", camera)
        panel.form.add(None, self._camera)
        panel.refreshers.append(self._refresh)

    def _choose(self, task: Task, *_: object) -> None:
        self._state.set_sampling(task=task)

    def _refresh(self) -> None:
        sampling, source = self._state.sampling, self._state.source
        for task, choice in self.tasks.items():
            choice.setChecked(task is sampling.task)
        show_value(self.degrade, sampling.degrade)
        bound = next(text for text, value in _BOUNDS.items() if value is sampling.nonnegative)
        offer(self.nonnegative, [(text, text) for text in _BOUNDS], bound)
        self._camera_rows.show_row(self.photons, sampling.degrade)
        restores, deblurs = sampling.task is not Task.SAMPLE, sampling.task is Task.DEBLUR
        for widget, is_visible in (
            (self._task_row, source is None or source.scan is None),
            (self.psf.box, deblurs),
            (self.blur, deblurs and sampling.psf is None),
            (self.axial_blur, sampling.has_axial_blur),
            (self.degrade, restores),
            (self._camera, restores),
            (self.noise, restores and sampling.degrade),
        ):
            self._panel.form.show_row(widget, is_visible)


class LayerBox:
    """A drop-down of the layers that can be the sampling's `mask` or its `psf`."""

    def __init__(self, panel: Panel, field: str, otherwise: str, tooltip: str) -> None:
        self._state, self._field, self._otherwise = panel.state, field, otherwise
        self.box = combo([], tooltip)
        self.box.changed.connect(lambda key: self._choose(key))
        panel.refreshers.append(self._refresh)

    def _choose(self, key: str) -> None:
        layer = self._state.sources.get(key)
        self._state.set_sampling(**{self._field: layer and ArrayInput.from_layer(layer)})

    def _refresh(self) -> None:
        state = self._state
        given = getattr(state.sampling, self._field)
        layers = state.masks() if self._field == "mask" else state.point_spreads()
        choices = [(self._otherwise, _NOTHING), *((each.name, each.key) for each in layers)]
        if given is not None and given.layer is None:
            choices.append((given.name, _GIVEN))
        chosen = _NOTHING if given is None else given.layer.key if given.layer else _GIVEN
        offer(self.box, choices, chosen)


def sampling_number(panel: Panel, name: str) -> NumberControl:
    """Return the control of a numeric field of `Sampling`."""
    control, state = NumberControl(_NUMBERS[name]), panel.state
    control.changed.connect(lambda: state.set_sampling(**{name: control.value}))
    control.refused.connect(state.fail)
    panel.refreshers.append(lambda: control.set(getattr(state.sampling, name)))
    return control
