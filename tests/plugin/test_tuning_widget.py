import csv

import numpy as np
from qtpy.QtCore import Qt
from support import METHODS, scene

import napari_normal_cs as ncs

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
    assert np.array_equal(np.asarray(desk.layer("sweep").data)[:, :, 0], grid.images)
    assert np.array_equal(tab.plot.values, grid.scores)
    assert widget.selected.params == grid.best.params

    desk.qtbot.mouseClick(
        tab.plot, Qt.MouseButton.LeftButton, pos=tab.plot.position((1, 1)).toPoint()
    )
    assert desk.viewer.dims.current_step[:3] == (1, 1, 1)
    desk.viewer.dims.set_current_step(0, 2)
    assert tab.plot.marked == (2, 1)
    tab.export(str(tmp_path / "sweep.csv"))
    with (tmp_path / "sweep.csv").open(encoding="utf-8-sig") as file:
        assert [float(row["snr"]) for row in csv.DictReader(file)] == grid.scores.ravel().tolist()

    widget.apply_button.native.click()
    desk.open("local")
    assert np.array_equal(desk.layer("local reconstruction").data[0], grid.images[2, 1])


def test_a_cancelled_sweep_keeps_its_trials_and_a_huge_one_is_refused(desk):
    desk.viewer.add_image(scene())
    local, widget = desk.open("local"), desk.open("tuning")
    for name, tick in (("steps", 1000), ("tolerance", 0)):
        local.parameters.controls[name].slider.value = tick
    axis = widget.sweep.first
    axis.name.value = "iterations"
    axis.low.value, axis.high.value, axis.count.value = "1", "100000", 2
    widget.run_button.native.click()
    desk.until(lambda: widget.sweep.rows)
    desk.press(widget.cancel_button)
    assert np.isfinite(widget.sweep.plot.values).tolist() == [True, False]
    assert desk.layer("sweep").data[0].any()

    widget.sweep.second.name.value = "mu"
    axis.count.value = widget.sweep.second.count.value = 1000
    desk.press(widget.run_button)
    assert "images" in widget.status.text()
    assert not widget.cancel_button.enabled


def test_compare_fills_a_table_and_one_sheet_of_images(desk):
    desk.viewer.add_image(scene())
    widget = desk.open("tuning")
    widget.tabs.setCurrentWidget(widget.compare)
    desk.press(widget.run_button)
    table, tv = widget.compare.table, ncs.reconstruct(MEASUREMENT, "tv").image
    assert tuple(table.item(row, 0).text() for row in range(7)) == METHODS
    assert table.item(1, 1).text() == f"{ncs.snr(scene(), tv):.2f}"
    row, column = desk.layer("comparison labels").data[2] + (3, -20)
    assert np.array_equal(desk.layer("comparison").data[int(row) :, int(column) :][:48, :40], tv)
    table.selectRow(1)
    assert widget.selected.method == "tv"


def test_auto_tune_is_the_librarys_with_and_without_the_reference(desk):
    desk.viewer.add_image(scene())
    widget = desk.open("tuning")
    widget.tabs.setCurrentWidget(widget.search)
    widget.search.method.value, widget.search.budget.value = "normal", 6
    for reference in (scene(), None):
        widget.use_reference.value = reference is not None
        desk.press(widget.run_button)
        best = ncs.tune(MEASUREMENT, "normal", reference=reference, budget=6)
        assert widget.selected.params == best.params
        assert np.array_equal(desk.layer("tuned reconstruction").data, best.image)
        assert ("held-out" in widget.status.text()) == (reference is None)
