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
    "variable": "The name of the array in the file that holds k-space, or of the ISMRMRD group.",
    "coil_axis": "Which axis of the stored array runs over the receiver coils, counting from 0. "
    f"Type '{NO_COILS}' if it has only slices.",
    "complex_axis": "Which axis holds the real and imaginary parts, counting from 0.",
    "spacing": "A pixel's height and width in millimetres, such as 0.9 1.1.",
    "trajectory": "Where the samples lie, if they are not on a Cartesian grid: a file, a variable "
    "in the scan's file, or one of radial, golden-angle and spiral.",
    "coordinate_axis": "Which axis of the stored trajectory holds its 2 or 3 coordinates, "
    "counting from 0.",
    "angles": "For a radial, golden-angle or spiral trajectory: the first angle and the step to "
    "the next, in degrees, such as 90 111.246.",
    "matrix": "The image's size in pixels, such as 256, if the trajectory does not give it.",
    "delays": "The gradient delays that shift radial spokes, in cycles per field of view: one "
    "number, or those of the rows, the columns and any cross term, such as 1.2 0.6 0. "
    "They are estimated if this is empty, and 0 turns the correction off.",
    "coil_maps": "A file of your own coil sensitivity maps, to use in place of estimated ones.",
    "calibration": "A file with a separate calibration scan, to estimate the coil maps from.",
    "noise_scan": "A file with samples of noise alone. It is used to prewhiten the coils, which "
    "makes their noise equal and independent.",
}
_FILES = ("trajectory", "coil_maps", "calibration", "noise_scan")
_LISTS = ("spacing", "angles", "matrix", "delays")


class ScanWidget(Panel):
    """Opens a scan, or reopens the current one, with the options of `load`."""

    tab = Tab.SCAN

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.path = LineEdit(
            tooltip=tip("The path of a scan, an image, or a DICOM or Zarr folder.")
        )
        self.fields = {name: text_field(text, "auto") for name, text in _FIELDS.items()}
        self.places = {
            "volume": Choice(
                "Whether k-space has three axes (a 3-D scan) or two (separate slices).",
                (_AUTO, ("3-D", True), ("2-D", False)),
            ),
            "dc": Choice(
                "Where the file stores the centre of k-space (DC, the zero frequency). Try "
                "another choice if the bright middle of k-space shows at its edges.",
                (_AUTO, *PLACES),
            ),
            "origin": Choice(
                "Where the image's origin lies. It is the corner if k-space was made by a plain "
                "fft2. Try another choice if the image's halves are swapped.",
                (_AUTO, *PLACES),
            ),
        }
        self.crop = CheckBox(
            text="Crop away oversampling",
            value=True,
            tooltip=tip(
                "Scanners often measure a wider field of view than was asked for. Drop that "
                "margin from results, if the file's header states it."
            ),
        )
        self._buttons = {
            name: button("…", "Browse for the file.", partial(self._browse, field))
            for name, field in ({"path": self.path} | {n: self.fields[n] for n in _FILES}).items()
        }
        self.open_button = button(
            "Open",
            "Read the file with these options. If it is open already, its layers are replaced.",
            self.open,
        )
        self.form.add("File", self.path, self._buttons["path"])
        options = Form()
        for name, field in self.fields.items():
            options.add(name, field, *([self._buttons[name]] if name in _FILES else []))
        for name, box in self.places.items():
            options.add(name, box)
        options.add(None, self.crop)
        self.form.add(
            None,
            folded(
                "How to read it, if a guess is wrong",
                "Show the options that override what was guessed about the file. The guesses are "
                "listed at the bottom of this tab.",
                options,
            ),
        )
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
