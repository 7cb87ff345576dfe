"""Compressed-sensing reconstruction with level-set normals."""

from .acquisition.masks import make_mask
from .acquisition.measurement import Measurement
from .acquisition.restoration import degrade, observe
from .acquisition.simulation import simulate
from .methods.registry import iterate, reconstruct
from .methods.result import Result
from .methods.run import Cache
from .tuning.metrics import snr
