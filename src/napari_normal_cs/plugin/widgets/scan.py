"""The Open scan widget: reading a file with other assumptions."""

from typing import Any

from magicgui.widgets import CheckBox, LineEdit

from ...io.axes import NO_COILS
from ...io.centring import PLACES
from ...io.containers import CONTAINERS
from .. import layers
from ..layers import Picture, tag_of
from ..reader import file_pictures
from ..runner import Task
from .controls import ask_path, button, combo, tip
from .panel import Panel, reporting

_FILTER = f"Scans ({' '.join(f'*{each} *{each.upper()}' for each in CONTAINERS)})"
_FIELDS = {
    "variable": "The array that holds k-space, or the ISMRMRD group.",
    "coil_axis": f"The stored array's axis of coils, from 0, or '{NO_COILS}' if all are slices.",
    "complex_axis": "The axis of length 2 that holds real and imaginary parts.",
    "spacing": "A pixel's height and width in millimetres, such as 0.9 1.1.",
    "coil_maps": "A file of your own coil sensitivities.",
}


class ScanWidget(Panel):
    """Opens a scan, or reopens the current one, with the options of `load`."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.path = LineEdit(tooltip=tip("A BART, MATLAB, NumPy, fastMRI or ISMRMRD file."))
        self.fields = {name: LineEdit(tooltip=tip(text)) for name, text in _FIELDS.items()}
        self.places = {
            "dc": combo(("auto", *PLACES), "Where the file has the centre of k-space."),
            "origin": combo(
                ("auto", *PLACES), "The image's origin: the corner after a plain fft2."
            ),
        }
        self.crop = CheckBox(text="Crop away oversampling", value=True)
        self._buttons = [
            button("…", "Choose the scan.", lambda: self._browse(self.path)),
            button("…", "Choose the coil maps.", lambda: self._browse(self.fields["coil_maps"])),
        ]
        self.open_button = button("Open", "Read the file; its old layers are replaced.", self.open)
        self.form.add("File", self.path, self._buttons[0])
        for name, field in self.fields.items():
            field.native.setPlaceholderText("auto")
            self.form.add(name, field, *self._buttons[1:] * (name == "coil_maps"))
        for name, box in self.places.items():
            self.form.add(name, box)
        self.form.add(None, self.crop)
        self.footer.addWidget(self.open_button.native)
        self._on_source()
        self.session.source_changed.connect(self._on_source)

    @reporting
    def open(self) -> None:
        """Read the file in a worker."""
        path, options = self.path.value.strip(), self._options()
        if not path:
            raise ValueError("Choose a file first.")

        def read() -> Task:
            yield None
            return file_pictures(path, options)

        self.say("Reading…")
        self.runner.start(read(), "Reading the scan", self._show)

    def _options(self) -> dict[str, Any]:
        options: dict[str, Any] = {name: field.value.strip() for name, field in self.fields.items()}
        options |= {name: box.value for name, box in self.places.items()}
        options = {name: text for name, text in options.items() if text not in ("", "auto")}
        for name in options.keys() & {"coil_axis", "complex_axis", "spacing"}:
            text = options[name].lower()
            try:
                if name == "spacing":
                    options[name] = [float(each) for each in text.replace(", ", " ").split()]
                else:
                    options[name] = text if text == NO_COILS else int(text)
            except ValueError:
                raise ValueError(f"{name} cannot be {text!r}. {_FIELDS[name]}") from None
        return options if self.crop.value else options | {"crop": False}

    def _show(self, pictures: list[Picture]) -> None:
        for tag in [tag for layer in self.viewer.layers if (tag := tag_of(layer))]:
            if tag.owner and tag.path == pictures[0].tag.path:
                layers.remove(self.viewer, tag.owner)
        for picture in pictures:
            layers.add(self.viewer, picture)
        self.viewer.fit_to_view()

    def _browse(self, field: LineEdit) -> None:
        field.value = ask_path(self, "Choose a file", _FILTER) or field.value

    def _on_source(self) -> None:
        tag = self.session.tag
        if tag is None or tag.scan is None:
            return
        self.path.value = tag.path or ""
        for name, field in self.fields.items():
            value = tag.load_options.get(name, "")
            field.value = " ".join(map(str, value)) if isinstance(value, list) else str(value)
        for name, box in self.places.items():
            box.value = tag.load_options.get(name, "auto")
        self.crop.value = tag.load_options.get("crop", True)
        self.say("\n".join([tag.scan.description, *tag.scan.notes]))
