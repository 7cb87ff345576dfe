"""Our keys, as actions of napari's viewer, which Preferences > Shortcuts lists and rebinds."""

from collections.abc import Callable
from functools import cache
from html import escape
from typing import Any, NamedTuple

from app_model.types import KeyBinding, KeyCode, KeyMod
from napari.components import ViewerModel
from napari.settings import get_settings
from napari.utils.action_manager import action_manager
from napari.utils.interactions import Shortcut
from qtpy.QtCore import QObject
from qtpy.QtWidgets import QWidget

from ..model.history import flick, step_through_runs
from ..model.viewing import toggle_arrows
from .docks import PLUGIN, Docked


class Key(NamedTuple):
    """An action on a viewer's widget, and the key that it has with Ctrl, or Cmd, at first.

    A plain letter would go to whichever drop-down or field was used last.
    """

    name: str
    description: str
    code: int
    action: Callable[[Docked], None]

    @property
    def id(self) -> str:
        """Its name among napari's actions."""
        return f"{PLUGIN}:{self.name}"

    @property
    def default(self) -> list[KeyBinding]:
        """Its first binding, unless the user has given that to another action."""
        binding = KeyBinding.from_int(KeyMod.CtrlCmd | self.code)
        others = (keys for name, keys in _stored().items() if name != self.id)
        return [] if any(binding in keys for keys in others) else [binding]

    @property
    def bindings(self) -> list[KeyBinding]:
        """What it is bound to in napari's settings, or else by default."""
        return _stored().get(self.id, self.default)


def _run(widget: Docked) -> None:
    if widget.run_button is None:
        widget.scene.model.reconstructing.run()
    else:
        widget.run_button.native.click()


RUN = Key("run", "Run", KeyCode.Enter, _run)
PREVIOUS = Key(
    "previous_run",
    "Go to the previous run",
    KeyCode.BracketLeft,
    lambda widget: step_through_runs(widget.scene.state, -1),
)
NEXT = Key(
    "next_run",
    "Go to the next run",
    KeyCode.BracketRight,
    lambda widget: step_through_runs(widget.scene.state, 1),
)
FLICK = Key(
    "flick",
    "Flick between the last two runs shown",
    KeyCode.KeyF,
    lambda widget: flick(widget.scene.state),
)
ARROWS = Key(
    "toggle_arrows",
    "Turn arrows on or off",
    KeyMod.Shift | KeyCode.KeyA,
    lambda widget: toggle_arrows(widget.scene.state),
)
KEYS = RUN, PREVIOUS, NEXT, FLICK, ARROWS


@cache
def register_keys() -> None:
    """Give napari the actions, once for all viewers."""
    for key in KEYS:
        description = f"Normal CS: {key.description}"
        action_manager.register_action(key.id, _command(key), description, ViewerModel)
    get_settings().shortcuts.events.shortcuts.connect(_follow_settings, position="first")
    _follow_settings()


def _stored() -> dict[str, list[KeyBinding]]:
    return get_settings().shortcuts.shortcuts


def _follow_settings() -> None:
    """Bind the keys as the settings say. napari restores only the defaults of its own actions."""
    for key in KEYS:
        # Preferences stores every action, and napari warns at its start of any it does not know.
        if _stored().get(key.id) == key.default:
            del _stored()[key.id]
        action_manager.unbind_shortcut(key.id)
    for key in KEYS:
        for binding in key.bindings:
            action_manager.bind_shortcut(key.id, binding)


def _command(key: Key) -> Callable[[Any], None]:
    """Return what napari calls with a viewer. It does nothing if none of our widgets is open."""

    def command(viewer: Any) -> None:
        widgets = [each for each in Docked.of_viewer(viewer) if each.is_open]
        if widgets:
            key.action(max(widgets, key=lambda each: (each.is_in_front, each.is_in_use)))

    command.__name__ = f"normal_cs_{key.name}"  # napari tells actions apart by this.
    return command


class KeyHint(QObject):
    """Ends a control's tooltip with some keys, as they are bound now."""

    def __init__(self, control: QWidget, *keys: Key) -> None:
        super().__init__(control)
        self._keys, self._tooltip = keys, control.toolTip()
        get_settings().shortcuts.events.shortcuts.connect(self._show)
        self._show()

    def _show(self) -> None:
        lines = [
            f"{key.description}: <b>{escape(Shortcut(binding).platform)}</b>"
            for key in self._keys
            for binding in key.bindings[:1]
        ]
        lines.append("Change keys under Preferences > Shortcuts.")
        self.parent().setToolTip(f"{self._tooltip}<p>{'<br>'.join(lines)}</p>")
