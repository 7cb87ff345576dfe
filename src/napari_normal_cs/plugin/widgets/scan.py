"""The Open scan widget: reading a file with other assumptions."""

from functools import partial
from typing import Any

from magicgui.widgets import CheckBox, LineEdit

from ...io.axes import NO_COILS
from ...io.centring import PLACES
from ...io.formats.table import suffixes
from ..model.sources import ScanFile
from ..model.state import reporting
from ..reader import file_layers
from .controls import Choice, Form, ask_path, button, folded, text_field, tip
from .docks import Tab
from .panel import Panel

_FILTER = f"Scans and images ({' '.join(f'*{each} *{each.upper()}' for each in suffixes())})"
_AUTO = ("auto", None)
_FIELDS = {
    "variable": "The array that holds k-space, or the ISMRMRD group.",
    "coil_axis": f"The stored array's axis of coils, from 0, or '{NO_COILS}' if all are slices.",
    "complex_axis": "The axis that holds real and imaginary parts.",
    "spacing": "A pixel's height and width in millimetres, such as 0.9 1.1.",
    "trajectory": "Off the grid: a file, a variable, or radial, golden-angle or spiral.",
    "coordinate_axis": "The stored trajectory's axis of 2 or 3 coordinates, from 0.",
    "angles": "Of a kind of trajectory, in degrees: the first and the step, such as 90 111.246.",
    "matrix": "The image's size, if the trajectory does not give it, such as 256.",
    "delays": "Gradient delays of spokes, in cycles, such as 1.2 0.6 0; or 0 for no correction.",
    "coil_maps": "A file of your own coil sensitivities.",
    "calibration": "A file of a separate scan to estimate them from.",
    "noise_scan": "A file of samples of noise alone, to prewhiten the coils with.",
}
_FILES = ("trajectory", "coil_maps", "calibration", "noise_scan")
_LISTS = ("spacing", "angles", "matrix", "delays")


class ScanWidget(Panel):
    """Opens a scan, or reopens the current one, with the options of `load`."""

    tab = Tab.SCAN

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.path = LineEdit(tooltip=tip("A scan, an image, or a folder of DICOM or Zarr."))
        self.fields = {name: text_field(text, "auto") for name, text in _FIELDS.items()}
        self.places = {
            "volume": Choice(
                "Whether k-space has three axes, or two.", (_AUTO, ("3-D", True), ("2-D", False))
            ),
            "dc": Choice("Where the file has the centre of k-space.", (_AUTO, *PLACES)),
            "origin": Choice(
                "The image's origin: the corner after a plain fft2.", (_AUTO, *PLACES)
            ),
        }
        self.crop = CheckBox(text="Crop away oversampling", value=True)
        self._buttons = {
            name: button("…", "Choose the file.", partial(self._browse, field))
            for name, field in ({"path": self.path} | {n: self.fields[n] for n in _FILES}).items()
        }
        self.open_button = button("Open", "Read the file; its old layers are replaced.", self.open)
        self.form.add("File", self.path, self._buttons["path"])
        options = Form()
        for name, field in self.fields.items():
            options.add(name, field, *([self._buttons[name]] if name in _FILES else []))
        for name, box in self.places.items():
            options.add(name, box)
        options.add(None, self.crop)
        self.form.add(None, folded("How to read it, if a guess is wrong", options))
        self.footer.addWidget(self.open_button.native)
        self._file: ScanFile | None = None
        self.refreshers.append(self._show_options)
        self.refresh()

    def describe(self) -> str:
        scan = None if self._file is None else self._file.scan
        return "" if scan is None else "\n".join([scan.description, *scan.notes])

    @reporting
    def open(self) -> None:
        """Read the file in a worker."""
        path, options = self.path.value.strip(), self._options()
        if not path:
            raise ValueError("Choose a file first.")
        self.state.say("Reading…")
        self.model.files.work(partial(file_layers, path, options), self.scene.open_layers)

    def _options(self) -> dict[str, Any]:
        options: dict[str, Any] = {name: field.value.strip() for name, field in self.fields.items()}
        options |= {name: box.value for name, box in self.places.items()}
        options = {name: text for name, text in options.items() if text not in ("", "auto", None)}
        for name in options.keys() & {"coil_axis", "complex_axis", "coordinate_axis", *_LISTS}:
            text = options[name].lower()
            try:
                if name in _LISTS:
                    options[name] = [float(each) for each in text.replace(", ", " ").split()]
                else:
                    options[name] = text if text == NO_COILS else int(text)
            except ValueError:
                raise ValueError(f"{name} cannot be {text!r}. {_FIELDS[name]}") from None
        return options if self.crop.value else options | {"crop": False}

    def _browse(self, field: LineEdit) -> None:
        field.value = ask_path(self, "Choose a file", _FILTER) or field.value

    def _show_options(self) -> None:
        """Fill in the fields when another scan becomes the input."""
        file = None if self.state.source is None else self.state.source.file
        is_new, self._file = file is not self._file, file
        if file is None or not is_new:
            return
        self.path.value = file.path
        for name, field in self.fields.items():
            value = file.options.get(name, "")
            field.value = " ".join(map(str, value)) if isinstance(value, list) else str(value)
        for name, box in self.places.items():
            box.value = file.options.get(name)
        self.crop.value = file.options.get("crop", True)
