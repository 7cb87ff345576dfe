"""``python -m napari_normal_cs`` is ``normal-cs``."""

from .cli import main

raise SystemExit(main())
