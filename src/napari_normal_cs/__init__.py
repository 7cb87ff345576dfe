"""Compressed-sensing reconstruction with level-set normals."""

from importlib import import_module
from typing import TYPE_CHECKING

# Each name is imported when first used, so that the command line starts quickly.
_EXPORTS = {
    ".acquisition.masks": ("make_mask",),
    ".acquisition.measurement": ("Measurement",),
    ".acquisition.protocol": ("Acquisition",),
    ".acquisition.restoration": ("degrade", "observe"),
    ".acquisition.simulation": ("simulate",),
    ".acquisition.trajectories": ("make_trajectory",),
    ".pipeline.stack": ("reconstruct_stack",),
    ".io.images": ("export_image", "load_geometry", "load_image"),
    ".io.masks": ("load_mask",),
    ".io.packing": ("unpack",),
    ".io.recipes": ("Recipe", "load_recipe", "save_recipe"),
    ".io.results": ("load_result", "save"),
    ".io.scans": ("load",),
    ".io.tables": ("export_normals",),
    ".methods.registry": ("iterate", "reconstruct"),
    ".methods.result": ("Result",),
    ".methods.run": ("Cache",),
    ".tuning.metrics": ("snr",),
    ".tuning.search": ("tune",),
    ".tuning.sweep": ("compare", "sweep"),
}

if TYPE_CHECKING:
    from .acquisition.masks import make_mask
    from .acquisition.measurement import Measurement
    from .acquisition.protocol import Acquisition
    from .acquisition.restoration import degrade, observe
    from .acquisition.simulation import simulate
    from .acquisition.trajectories import make_trajectory
    from .io.images import export_image, load_geometry, load_image
    from .io.masks import load_mask
    from .io.packing import unpack
    from .io.recipes import Recipe, load_recipe, save_recipe
    from .io.results import load_result, save
    from .io.scans import load
    from .io.tables import export_normals
    from .methods.registry import iterate, reconstruct
    from .methods.result import Result
    from .methods.run import Cache
    from .pipeline.stack import reconstruct_stack
    from .tuning.metrics import snr
    from .tuning.search import tune
    from .tuning.sweep import compare, sweep
else:

    def __getattr__(name: str) -> object:
        for module, names in _EXPORTS.items():
            if name in names:
                globals()[name] = getattr(import_module(module, __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


__all__ = [
    "Acquisition",
    "Cache",
    "Measurement",
    "Recipe",
    "Result",
    "compare",
    "degrade",
    "export_image",
    "export_normals",
    "iterate",
    "load",
    "load_geometry",
    "load_image",
    "load_mask",
    "load_recipe",
    "load_result",
    "make_mask",
    "make_trajectory",
    "observe",
    "reconstruct",
    "reconstruct_stack",
    "save",
    "save_recipe",
    "simulate",
    "snr",
    "sweep",
    "tune",
    "unpack",
]
