"""Compressed-sensing reconstruction with level-set normals."""

from .acquisition.masks import make_mask
from .acquisition.measurement import Measurement
from .acquisition.protocol import Acquisition
from .acquisition.restoration import degrade, observe
from .acquisition.simulation import simulate
from .acquisition.trajectories import make_trajectory
from .batch.stack import reconstruct_stack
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
from .tuning.metrics import snr
from .tuning.search import tune
from .tuning.sweep import compare, sweep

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
