from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSpinBox,
    QComboBox,
    QLineEdit,
    QMenu,
    QSlider,
    QTabBar,
)
from support import scene

from napari_normal_cs.plugin.model.parameters import Family
from napari_normal_cs.plugin.model.pictures import CONTENTS, declared_contents
from napari_normal_cs.plugin.model.view import Layout
from napari_normal_cs.plugin.widgets.docks import Docked
from napari_normal_cs.plugin.widgets.explanations import LAYOUTS, PICTURES, TERMS, terms_in
from napari_normal_cs.plugin.widgets.plots import CurvePlot, HeatMap

CONTROLS = QAbstractButton, QAbstractItemView, QAbstractSpinBox, QComboBox, QLineEdit, QSlider


def tooltip(part):
    """Return what hovering shows. Qt asks the parents of a widget that has no tooltip."""
    return "" if part is None else part.toolTip() or tooltip(part.parentWidget())


def tooltips(widget):
    """Yield a name and the tooltip of each control, plot, tab and menu entry."""
    for part in widget.findChildren((*CONTROLS, CurvePlot, HeatMap)):
        if not isinstance(part.parent(), QTabBar):  # Qt's own arrows, which scroll the tabs.
            yield f"{type(part).__name__} {getattr(part, 'text', str)()}", tooltip(part)
    for bar in widget.findChildren(QTabBar):
        yield from ((bar.tabText(at), bar.tabToolTip(at)) for at in range(bar.count()))
    for menu in widget.findChildren(QMenu):
        for entry in menu.actions():
            if not entry.isSeparator():  # Its tooltip is its own text, unless it was given one.
                is_shown = menu.toolTipsVisible() and entry.toolTip() != entry.text()
                yield entry.text(), entry.toolTip() * is_shown


def test_every_control_has_a_sentence_for_a_tooltip(desk):
    desk.viewer.add_image(scene())
    desk.click_menu("workbench")
    for family in Family:
        for method in family.methods:  # A method's controls are made when it is first chosen.
            desk.docked(family.name.lower()).parameters.method.value = method.name
    found = [pair for widget in Docked.siblings(desk.scene) for pair in tooltips(widget)]
    assert len(found) > 400
    assert not ", ".join(name for name, text in found if "." not in text)

    workbench = desk.docked("workbench")
    desk.choose(box := workbench.view.layout, "normals")
    assert LAYOUTS[Layout.NORMALS] in box.toolTip()
    assert LAYOUTS[Layout.OFF] in box.itemData(box.findText("off"), Qt.ItemDataRole.ToolTipRole)
    assert PICTURES["start's normals"] in workbench.pane_rows[0].content.toolTip()
    desk.state.say("SSIM 0.9")
    assert TERMS["SSIM"] in workbench.status.toolTip()


def test_the_explanations_cover_the_panes_and_match_whole_words():
    assert LAYOUTS.keys() == set(Layout)
    assert CONTENTS.keys() - declared_contents().keys() <= PICTURES.keys() <= CONTENTS.keys()
    assert terms_in("PSNR 30 dB, Held-out") == [TERMS["PSNR"], TERMS["held-out"]]
