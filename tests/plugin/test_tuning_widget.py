import csv

import numpy as np
from qtpy.QtCore import Qt
from support import METHODS, expected, scene

import napari_normal_cs as ncs
from napari_normal_cs.plugin.model.view import Pane
from napari_normal_cs.plugin.model.viewing import set_panes

MEASUREMENT = ncs.simulate(scene(), ncs.make_mask("radial", (48, 40)))


def test_a_sweep_is_scrubbed_clicked_applied_and_exported(desk, tmp_path):
    desk.viewer.add_image(np.stack([0 * scene(), scene()]))
    desk.viewer.dims.set_current_step(0, 1)
    widget = desk.open("tuning")
    tab = widget.sweep
    tab.second.name.value = "mu"
    tab.first.count.value, tab.second.count.value = 3, 2
    tab.second.low.value, tab.second.high.value = "1", "10"
    desk.press(widget.run_button)
    grid = ncs.sweep(
        MEASUREMENT, "normal", {"gamma": [0, 0.5, 1], "mu": [1, 10]}, reference=scene()
    )
    assert np.array_equal(tab.heat_map.values, grid.scores)
    assert np.array_equal(desk.result.data[0], grid.best.image)

    at = tab.heat_map.cell((1, 1)).center().toPoint()
    desk.qtbot.mouseClick(tab.heat_map, Qt.MouseButton.LeftButton, pos=at)
    assert [label.text() for label in tab.values] == ["gamma = 0.5", "mu = 10"]
    tab.sliders[0].value = 2
    assert tab.heat_map.marked == (2, 1)
    widget.model.export_trials(str(tmp_path / "sweep.csv"))
    widget.model.export_trial_images(str(tmp_path / "sweep.npy"))
    desk.settle()
    with (tmp_path / "sweep.csv").open(encoding="utf-8-sig") as file:
        assert [float(row["snr"]) for row in csv.DictReader(file)] == grid.scores.ravel().tolist()
    assert np.array_equal(np.load(tmp_path / "sweep.npy"), grid.images)

    desk.press(widget.apply_button)
    local = desk.docked("local")
    assert local.is_in_front
    assert [local.parameters.controls[name].value for name in ("alpha", "mu")] == [None, 10]
    assert np.array_equal(desk.result.data[0], grid.images[2, 1])
    tab.sliders[1].value = 0
    desk.settle()
    assert np.array_equal(desk.result.data[0], grid.images[2, 0])
    assert desk.result.name.endswith("dB  [gamma 1.0, mu 1.0]")


def test_a_cancelled_sweep_keeps_its_trials_and_a_huge_one_is_refused(desk):
    desk.viewer.add_image(scene())
    local, widget = desk.open("local"), desk.open("tuning")
    for name, tick in (("steps", 1000), ("tolerance", 0)):
        local.parameters.controls[name].slider.value = tick
    axis = widget.sweep.first
    axis.name.value = "iterations"
    axis.low.value, axis.high.value, axis.count.value = "1", "100000", 2
    widget.run_button.native.click()
    desk.until(desk.results)
    desk.press(widget.cancel_button)
    assert np.isfinite(widget.sweep.curve.series[0].y).tolist() == [True, False]
    assert widget.status.text().startswith("1 of 2")

    widget.sweep.second.name.value = "mu"
    axis.count.value = widget.sweep.second.count.value = 1000
    desk.press(widget.run_button)
    assert "images" in widget.status.text()
    assert not widget.cancel_button.enabled


def test_compare_fills_a_table_and_a_pane_for_each_method(desk):
    desk.viewer.add_image(scene())
    widget = desk.open("tuning")
    widget.tabs.setCurrentWidget(widget.compare)
    desk.press(widget.run_button)
    table, tv = widget.compare.table, expected(method="tv").image
    assert tuple(table.item(row, 0).text() for row in range(table.rowCount())) == METHODS
    assert table.item(1, 1).text() == f"{ncs.snr(scene(), tv):.2f}"
    assert [label.split()[0] for label in desk.labels()] == ["reference", *METHODS]
    assert np.array_equal(desk.pane(f"tv  {ncs.snr(scene(), tv):.2f} dB")[0].data, tv)
    table.selectRow(1)
    desk.press(widget.apply_button)
    assert desk.docked("local").parameters.method.value == "tv"
    assert np.array_equal(desk.result.data, tv)


def test_auto_tune_is_the_librarys_with_and_without_the_reference(desk):
    desk.viewer.add_image(scene())
    widget = desk.open("tuning")
    widget.tabs.setCurrentWidget(widget.search)
    widget.search.method.value, widget.search.budget.value = "normal", 6
    for reference in (scene(), None):
        widget.use_reference.value = reference is not None
        desk.press(widget.run_button)
        best = ncs.tune(MEASUREMENT, "normal", reference=reference, budget=6)
        assert widget.model.studies.selected.params == best.params
        assert np.array_equal(desk.result.data, best.image)
        assert ("held-out" in widget.status.text()) == (reference is None)


def test_the_users_own_panes_come_back_after_a_comparison(desk):
    desk.viewer.add_image(scene((24, 20)))
    local, widget = desk.open("local"), desk.open("tuning")
    own = Pane("error"), Pane("result")
    set_panes(desk.state, list(own))
    widget.tabs.setCurrentWidget(widget.compare)
    desk.press(widget.run_button)
    for leave in (
        lambda: widget.tabs.setCurrentWidget(widget.search),
        lambda: local.view.layout.setCurrentText("your choice"),
        local.run_button.native.click,
    ):
        assert len(desk.state.panes) == 1 + len(METHODS)
        leave()
        assert desk.state.panes == own
        widget.tabs.setCurrentWidget(widget.sweep)
        widget.tabs.setCurrentWidget(widget.compare)
    desk.settle()
