"""Compressed-sensing reconstruction with level-set normals."""

import lazy_loader

# Each name in __init__.pyi is imported when first used, so that the command line starts quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
