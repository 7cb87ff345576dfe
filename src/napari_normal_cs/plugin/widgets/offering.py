"""Handing a setting to the reconstruction widget that has its method."""

from ...methods.parameters import Params
from ...methods.registry import METHODS
from ..session import Session
from .panel import PLUGIN


def offer_settings(session: Session, method: str, params: Params) -> None:
    """Open that widget if need be, bring it to the front, and run the setting there."""
    name = "Nonlocal reconstruction" if METHODS[method].uses_graph else "Local reconstruction"
    dock, _ = session.viewer.window.add_plugin_dock_widget(PLUGIN, name, tabify=True)
    dock.show()
    dock.raise_()
    session.offered.emit(method, params)
