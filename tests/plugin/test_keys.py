import napari
import numpy as np
import pytest
from napari._qt.dialogs.preferences_dialog import PreferencesDialog
from napari._qt.widgets.qt_keyboard_settings import ShortcutEditor
from napari.settings import get_settings
from napari.utils.interactions import Shortcut
from napari.utils.shortcuts import default_shortcuts
from qtpy.QtCore import Qt
from qtpy.QtGui import QAction, QKeySequence
from qtpy.QtTest import QTest
from support import scene

from napari_normal_cs.plugin.model.settings import set_parameters
from napari_normal_cs.plugin.model.view import RESULT
from napari_normal_cs.plugin.widgets.keys import KEYS, RUN


def press(desk, widget, keys):
    combination = QKeySequence(keys)[0]
    QTest.keyClick(widget, combination.key(), combination.keyboardModifiers())
    desk.settle()


@pytest.fixture
def local(desk):
    desk.viewer.add_image(scene())
    set_parameters(desk.state, "tv", {"iterations": 2})
    return desk.open("local")


def test_keys_run_step_flick_and_turn_arrows_off_whatever_has_the_keyboard(desk, local):
    state, camera, box = desk.state, desk.viewer.scene.camera, local.parameters.method
    for keys in ("Ctrl+[", "Ctrl+]", "Ctrl+F", "Ctrl+Shift+A"):  # There is nothing to act on yet.
        press(desk, box, keys)
    images = []
    for iterations in (2, 4, 6):
        set_parameters(state, "tv", {"iterations": iterations})
        press(desk, box, "Ctrl+Return")
        images.append(desk.result.data)
    for keys, at in (("Ctrl+[", 1), ("Ctrl+[", 0), ("Ctrl+[", 0), ("Ctrl+]", 1)):
        press(desk, box, keys)
        assert np.array_equal(desk.result.data, images[at])
        assert state.parameters["tv"]["iterations"] == 2 + 2 * at

    camera.center, camera.zoom = (0, 10, 12), 9
    layer, panes = desk.result, state.panes
    for at in (0, 1, 0):
        press(desk, local.run_button.native, "Ctrl+F")
        assert np.array_equal(layer.data, images[at])
        assert (state.panes, tuple(camera.center), camera.zoom) == (panes, (0, 10, 12), 9)
        assert state.parameters["tv"]["iterations"] == 4

    for has_arrows in (True, False, True):
        press(desk, box, "Ctrl+Shift+A")
        assert (RESULT in state.view.arrows) == has_arrows


def test_keys_do_nothing_in_another_viewer_or_with_the_widgets_closed(desk, local):
    other = napari.components.ViewerModel()
    other.class_keymap[RUN.bindings[0]](other)
    desk.settle()
    desk.close(local)
    press(desk, desk.viewer.window._qt_viewer, "Ctrl+Return")
    assert not list(desk.state.runs)


def test_keys_are_free_and_are_rebound_in_napari_s_preferences(desk, local, qtbot):
    taken = {Shortcut(each).qt for bindings in default_shortcuts.values() for each in bindings}
    taken |= {k.toString() for a in local.window().findChildren(QAction) for k in a.shortcuts()}
    assert len({Shortcut(key.bindings[0]).qt for key in KEYS} - taken) == len(KEYS)

    qtbot.addWidget(dialog := PreferencesDialog())
    editor = dialog.findChild(ShortcutEditor)
    table, tooltip = editor._table, local.run_button.native.toolTip
    rows = table.findItems("Normal CS: ", Qt.MatchFlag.MatchStartsWith)
    assert len(rows) == len(KEYS)
    try:
        table.item(rows[0].row(), 2).setText("J")
        assert "<b>J<" in tooltip()
        assert [key for key in KEYS if key.id in get_settings().shortcuts.shortcuts] == [RUN]
        press(desk, local, "Ctrl+Return")
        assert desk.state.run is None
        press(desk, local, "J")
        assert desk.state.run is not None
    finally:
        editor._reset_shortcuts()  # What Restore All Keybindings does, once it is confirmed.
    assert "Ctrl" in tooltip()
    desk.state.runs.remove(desk.state.run)
    press(desk, local, "Ctrl+Return")
    assert desk.state.run is not None
