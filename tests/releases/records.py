"""The releases that `pin` has recorded, a folder each."""

from pathlib import Path

import yaml

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.yaml"))


def read(release, name):
    return yaml.safe_load((release / f"{name}.yaml").read_text("utf-8"))


def name_of(value):
    """Name a test's parameter."""
    return value.name if isinstance(value, Path) else None
