"""Any file that we read, as layers."""

from typing import Any

from ...io.errors import reading
from ...io.files import existing
from ...io.formats.hdf5 import RESULT
from ...io.formats.table import format_of
from ...io.images import read_image, read_images
from ...io.results import read_saved
from ...io.scans import holds_kspace, load, with_bart_suffix
from .image_layers import image_layers
from .opening import result_layers, scan_layers
from .tags import LayerData


def file_layers(path: str, options: dict[str, Any]) -> LayerData:
    """Return the layers of a saved result, of a scan read with options of `load`, or of images."""
    file, variable = existing(with_bart_suffix(path)), options.get("variable")
    with reading(file):
        is_result = format_of(file) is RESULT
    if is_result and not options:
        return result_layers(file, read_saved(file))
    if options.keys() - {"variable"} or holds_kspace(file, variable):
        return scan_layers(file, load(file, **options), options)
    images = read_images(file) if variable is None else [read_image(file, variable)]
    return image_layers(file, images)
