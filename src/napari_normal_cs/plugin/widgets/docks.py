"""Our docks as one group of tabs, however they were opened."""

from enum import StrEnum
from typing import Any, ClassVar
from weakref import WeakSet

from npe2 import PluginManager
from qtpy.QtCore import QEvent, Qt, QTimer
from qtpy.QtWidgets import QApplication, QDockWidget, QMainWindow, QWidget

from ..scene.scene import Scene

PLUGIN = "napari-normal-cs"
_WIDTH = 370


class Tab(StrEnum):
    """A dock widget. The value is its tab's title, and the name its command in the manifest."""

    WORKBENCH = "View"
    MASK = "Mask"
    LOCAL = "Local"
    NONLOCAL = "Nonlocal"
    TUNING = "Tuning"
    SCAN = "Scan"

    @property
    def command(self) -> str:
        """Its command's id."""
        return f"{PLUGIN}.{self.name.lower()}"


class Docked(QWidget):
    """A widget that joins our other docks, and tells the scene whether any of them is open."""

    tab: ClassVar[Tab]
    run_button: Any = None  # What the key for Run presses while the widget is in front.
    _all: ClassVar[WeakSet["Docked"]] = WeakSet()

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        self.scene = Scene.of(napari_viewer)
        self._joined: QDockWidget | None = None
        self._is_removed = False
        self._settling = QTimer(self)
        self._settling.setSingleShot(True)
        self._settling.timeout.connect(self._settle)
        for other in self.siblings(self.scene):  # Docks that stack, even briefly, grow the window.
            other._join()
        self._all.add(self)
        self.destroyed.connect(_forgetting(self))
        self.scene.attend(True)

    @classmethod
    def siblings(cls, scene: Scene) -> list["Docked"]:
        """Return a viewer's widgets that have not been removed."""
        return [each for each in cls._all if each.scene is scene and not each._is_removed]

    @classmethod
    def of_viewer(cls, viewer: Any) -> list["Docked"]:
        """Return the same for a viewer, which need not have a scene."""
        return [each for each in cls._all if each.scene.viewer is viewer and not each._is_removed]

    @property
    def dock(self) -> QDockWidget | None:
        """The dock that it is in."""
        parent = self.parent()
        return parent if isinstance(parent, QDockWidget) else None

    @property
    def is_open(self) -> bool:
        """Whether it is there to be used, if only as a tab behind others."""
        return not self._is_removed and not (self._joined is not None and self._joined.isHidden())

    @property
    def is_in_front(self) -> bool:
        """Whether its controls can be seen. Qt parks the tabs behind off the window's edge."""
        dock = self.dock
        return self.is_open and (dock is None or dock.isFloating() or dock.geometry().right() >= 0)

    @property
    def is_in_use(self) -> bool:
        """Whether one of its controls has the keyboard."""
        return self.isAncestorOf(QApplication.focusWidget())

    def bring_forward(self) -> None:
        """Show its dock, in front of the other tabs."""
        if (dock := self.dock) is not None:
            dock.show()
            dock.raise_()

    def settled(self) -> None:
        """React to having been docked, shown, covered or removed."""

    def event(self, event: Any) -> bool:
        """Notice the dock's comings and goings. None of them sends a closeEvent."""
        kind = event.type()
        if kind == QEvent.Type.ParentChange:
            group = self._workbench_group() if self.parent() is None else []
            self._is_removed = self.parent() is None
            self._close(group)
            self._settling.start(0)
        elif kind == QEvent.Type.Hide and not self.window().isVisible() and not self._is_removed:
            self.scene.model.stop()
        return super().event(event)

    def _workbench_group(self) -> list["Docked"]:
        """Return the tabs that close with this one: all, if the Workbench that opened them is one.

        A dock that was dragged out to float is on its own.
        """
        group = [
            each
            for each in self.siblings(self.scene)
            if each._joined and not each._joined.isFloating()
        ]
        is_whole = self in group and any(each.tab is Tab.WORKBENCH for each in group)
        return [each for each in group if each is not self] if is_whole else []

    def _close(self, widgets: list["Docked"]) -> None:
        for each in widgets:  # Or each would close the others in its turn.
            each._is_removed = True
        for each in widgets:
            self.scene.viewer.window.remove_dock_widget(each.dock)

    def _settle(self) -> None:
        self._join()
        self.scene.attend(any(each.is_open for each in self.siblings(self.scene)))
        self.settled()

    def _join(self) -> None:
        dock = self.dock
        window = None if dock is None else dock.parent()
        if dock is None or dock is self._joined or not isinstance(window, QMainWindow):
            return
        group = [each._joined for each in self.siblings(self.scene) if each.is_open]
        first = next((each for each in group if each is not None and not each.isFloating()), None)
        self._joined = dock
        dock.setWindowTitle(self.tab.value)
        dock.visibilityChanged.connect(self._settle_soon)
        if first is None:
            window.resizeDocks([dock], [_WIDTH], Qt.Orientation.Horizontal)
        else:
            window.tabifyDockWidget(first, dock)
            self.bring_forward()
        for menu in filter(
            None, (a.menu() for a in self.scene.viewer.window.plugins_menu.actions())
        ):
            for action in menu.actions():
                if action.objectName() == self.tab.command:
                    action.triggered.connect(self._on_menu)

    def _settle_soon(self) -> None:
        self._settling.start(0)

    def _on_menu(self) -> None:
        """napari's menu hides a dock that is open. Someone who cannot see it wants to."""
        dock = self.dock
        if dock is not None and (not dock.isHidden() or dock.geometry().right() < 0):
            self.bring_forward()


def open_tab(scene: Scene, tab: Tab) -> Any:
    """Return a viewer's widget, docking it as the Plugins menu would if it is not there yet."""
    for each in Docked.siblings(scene):
        if each.tab is tab:
            return each
    manifest = PluginManager.instance().get_manifest(PLUGIN)
    entry = next(
        each for each in manifest.contributions.widgets or () if each.command == tab.command
    )
    widget: Any = entry.get_callable()(scene.viewer)
    scene.viewer.window.add_dock_widget(
        widget, name=f"{entry.display_name} ({manifest.display_name})"
    )
    widget._join()
    return widget


def _forgetting(widget: Docked) -> Any:
    """Return a slot that drops a destroyed widget, without keeping it alive until then."""
    key = id(widget)

    def forget() -> None:
        for each in [each for each in Docked._all if id(each) == key]:
            each._is_removed = True

    return forget
