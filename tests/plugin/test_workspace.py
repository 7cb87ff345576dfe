import errno
import json
import os
import subprocess
import sys
import zipfile
from dataclasses import fields, is_dataclass
from functools import partial
from pathlib import Path

import nibabel
import numpy as np
import pytest
from napari.components import ViewerModel
from support import ball, coil_kspace, frames, scene

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.lazy_scan import LazyScan
from napari_normal_cs.acquisition.measurement import Measurement, problem_of
from napari_normal_cs.io import links, slicing
from napari_normal_cs.io.records import Decoder, Encoder
from napari_normal_cs.plugin.model.choosing import choose_guide, choose_source
from napari_normal_cs.plugin.model.history import keep_run
from napari_normal_cs.plugin.model.investigation import Investigation
from napari_normal_cs.plugin.model.settings import paint_mask, set_parameters, set_sampling
from napari_normal_cs.plugin.model.view import Layout, Pane
from napari_normal_cs.plugin.model.viewing import set_layout, set_panes
from napari_normal_cs.plugin.scene import linking
from napari_normal_cs.plugin.scene.file_layers import file_layers
from napari_normal_cs.plugin.scene.scene import Scene
from napari_normal_cs.plugin.scene.watcher import key_of
from napari_normal_cs.plugin.scene.workspace import Outlook
from napari_normal_cs.plugin.scene.workspace_file import read_workspace, reopen, vocabulary
from napari_normal_cs.plugin.widgets import controls
from napari_normal_cs.plugin.widgets.workspaces import Opening, save_workspace

PLUGIN = "napari-normal-cs"
REOPEN = """
import sys, napari, numpy as np
from plugin.conftest import until
from plugin.test_workspace import Opening, Scene, fix_canvas, seen

viewer = napari.Viewer()
viewer.window.resize(1366, 768)
viewer.window._qt_window.setUpdatesEnabled(False)  # A screenshot paints regardless.
fix_canvas(viewer)
viewer.open(sys.argv[1], plugin=None)
until(lambda: not Opening.under_way)
np.savez(sys.argv[2], **seen(Scene.of(viewer), until))
"""


def fix_canvas(viewer):
    """Give the canvas one size, in which 2×3 panes and the gaps between them are whole pixels.

    Left to the window, it loses a row when napari's status bar first shows its busy indicator,
    and that happens only if some work is slow enough to get a progress bar.
    """
    viewer.window._qt_viewer.canvas.native.setFixedSize(606, 605)


def seen(scene, until):
    """Return the canvas, and what each pane's layer holds."""
    until(lambda: scene.idle)
    scene.viewer.screenshot(flash=False)  # Lays the panes out, which the arrows then follow.
    until(lambda: scene.idle)
    panes = {pane.shown.picture.label: pane.image.layer.data for pane in scene.arrangement.panes}
    camera = scene.viewer.scene.camera
    panes["camera"] = np.round([*camera.center[-2:], camera.zoom], 6)
    return panes | {"canvas": scene.viewer.screenshot(flash=False)}


def run(desk, method="tv", whole=False, **params):
    set_parameters(desk.state, method, {"iterations": 5} | params)
    runs = desk.scene.model.reconstructing
    (runs.run_stack if whole else runs.run)(method)
    desk.settle()
    assert not desk.state.message.is_error, desk.state.message.text
    return desk.state.run


def save(desk, path):
    save_workspace(desk.scene, str(path))
    desk.settle()
    assert desk.state.message.text.startswith("Saved"), desk.state.message.text


def open_again(desk, path):
    desk.viewer.layers.clear()
    desk.settle()
    Opening(desk.viewer, str(path), desk.state.fail)
    desk.until(lambda: not Opening.under_way)
    desk.settle()


def choose_in_menu(widget, text, path, monkeypatch):
    monkeypatch.setattr(controls, "ask_path", lambda *_, **__: str(path))
    (action,) = (each for each in widget.files.menu().actions() if each.text() == text)
    action.trigger()


def assert_same(one, two, done):
    """Compare two models by their own attributes, whatever the file makes of them."""
    if (id(one), id(two)) in done:
        return
    done[id(one), id(two)] = one, two
    if hasattr(one, "dtype") and hasattr(one, "shape"):
        assert np.array_equal(np.asarray(one), np.asarray(two), equal_nan=True)
    elif callable(one):
        assert_same(one(), two(), done)
    else:
        assert type(one) is type(two)
        if isinstance(one, Measurement):
            pairs = [(problem_of(one), problem_of(two))]
        elif isinstance(one, dict):
            assert one.keys() == two.keys()
            pairs = [(one[key], two[key]) for key in one]
        elif isinstance(one, list | tuple):
            pairs = zip(one, two, strict=True)
        elif is_dataclass(one):
            names = [each.name for each in fields(one) if not each.name.startswith("_")]
            pairs = [(getattr(one, name), getattr(two, name)) for name in names]
        elif type(one).__name__ in ("Cut", "Parameters"):
            pairs = [(vars(one), vars(two))]
        else:
            assert one == two
            pairs = []
        for pair in pairs:
            assert_same(*pair, done)


@pytest.mark.usefixtures("drawn")
def test_a_new_process_shows_the_same_panes_pixel_for_pixel(desk, tmp_path, monkeypatch):
    viewer, path = desk.viewer, tmp_path / "day.ncsw"
    fix_canvas(viewer)
    viewer.add_image(frames(), name="frames", scale=(3, 1, 0.8), colormap="green")
    desk.open("workbench")
    local = desk.open("local")
    viewer.dims.set_current_step(0, 2)
    paint_mask(desk.state, ncs.make_mask("random", (48, 40), 0.4))
    keep_run(desk.state, kept := run(desk))
    run(desk, "normal")
    contents = "result", "result's normals", "k-space residual", "previous run", "k-space and mask"
    set_panes(desk.state, [*map(Pane, contents), Pane("result", kept)])
    desk.state.set_view(step=1, line=((5.0, 5.0), (30.0, 20.0)))
    viewer.add_shapes([[[6, 10, 10], [6, 25, 10], [6, 25, 25]]], shape_type="polygon")
    desk.settle()
    desk.scene.arrangement.panes[0].image.layer.gamma = 0.6
    desk.scene.arrangement.panes[2].image.layer.colormap = "viridis"
    seen(desk.scene, desk.until)
    viewer.scene.camera.center, viewer.scene.camera.zoom = (0, 20, 14), 7
    before = seen(desk.scene, desk.until)
    choose_in_menu(local, "Save workspace…", path, monkeypatch)
    desk.settle()

    folders = [str(Path(__file__).parents[1]), *sys.path]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(folders)}
    command = [sys.executable, "-c", REOPEN, path, tmp_path / "after.npz"]
    subprocess.run(command, env=environment, check=True, timeout=300)
    with np.load(tmp_path / "after.npz") as after:
        assert list(after) == list(before)
        for name, pixels in before.items():
            assert np.array_equal(after[name], pixels), name
    assert len(before) == 8  # Six panes, the camera and the canvas.
    assert len(np.unique(before["canvas"].reshape(-1, 4), axis=0)) > 500


@pytest.mark.parametrize(
    ("size", "zoom"), [((697, 650), 8), ((696, 650), 8), ((1394, 1300), 16), ((900, 325), 4)]
)
def test_the_zoom_follows_the_size_of_the_window_but_not_of_its_status_bar(size, zoom):
    viewer = ViewerModel()
    viewer.canvas.size, viewer.scene.camera.zoom = (697, 650), 8
    outlook = Outlook.of(viewer, [])
    viewer.canvas.size, viewer.scene.camera.zoom = size, 1
    outlook.set_camera(viewer)
    assert viewer.scene.camera.zoom == zoom


def test_every_kind_of_run_comes_back_whole(bench):
    state = bench.state
    bench.add("guide", scene() ** 2)
    choose_source(state, "a")
    choose_guide(state, "guide")
    bench.run("normal", iterations=3)
    choose_guide(state, None)
    set_sampling(state, trajectory="radial", shots=12)
    bench.run("nltv", iterations=2)
    bench.add("frames", frames())
    set_sampling(state, task="denoise")
    bench.run("tv", whole=True, iterations=3)
    bench.add("ball", ball(), scale=(3, 1, 1))
    set_sampling(state, task="deblur", joint="volume")
    keep_run(state, bench.run("tv", whole=True, iterations=3))
    set_parameters(state, "tv", {"alpha": 3.0}, fitted=True)

    arrays, before = [], Investigation.of(bench)
    encode = Encoder(
        vocabulary(), lambda each: arrays.append(np.array(each)) or len(arrays) - 1, {}
    )
    stored, records = json.loads(json.dumps([encode(before), encode.records]))
    after = Decoder(vocabulary(), records, arrays, {})(stored)
    assert len(after.runs) == 4
    assert_same(before, after, {})


def test_layers_come_back_as_they_were_and_work_goes_on(desk, tmp_path):
    viewer = desk.viewer
    np.save(tmp_path / "scan.npy", coil_kspace())
    viewer.open(tmp_path / "scan.npy", plugin=PLUGIN)
    nibabel.save(nibabel.Nifti1Image(scene(), np.diag([2, 3, 1, 1])), tmp_path / "slice.nii")
    viewer.open(tmp_path / "slice.nii", plugin=PLUGIN)
    labels = viewer.add_labels(np.zeros((48, 40), int), colormap={1: "red", None: "blue"})
    viewer.add_points([[3, 4]], features={"who": ["α <b>"]}, text="who", face_color="red")
    viewer.add_shapes([[[2, 2], [9, 12]]], shape_type="rectangle", edge_width=3, rotate=10)
    viewer.add_shapes(name="empty")
    viewer.add_image([scene(), scene()[::2, ::2]], name="levels", metadata={"a": 1, "b": object()})
    image = viewer.add_image(scene(), name="image", gamma=0.7, translate=(1, 0))
    desk.open("local")
    choose_source(desk.state, key_of(image))
    choose_guide(desk.state, key_of(labels))
    for radius in (10, 20):
        labels.paint_polygon(np.array([[5, 5], [5, radius], [30, radius]]), 1)
        run(desk, "normal")
    set_layout(desk.state, Layout.OFF)
    desk.settle()
    names, result = [*desk.state.runs.names(key_of(image)).values()], desk.state.run.output.image
    before = {each.name: each for each in viewer.layers}
    states = {name: each.as_layer_data_tuple()[1] for name, each in before.items()}
    save(desk, tmp_path / "day.ncsw")
    open_again(desk, tmp_path / "day.ncsw")

    assert [each.name for each in viewer.layers] == list(before)
    for layer in viewer.layers:
        old, new = states[layer.name], layer.as_layer_data_tuple()[1]
        np.testing.assert_equal(list(layer.data), list(before[layer.name].data))
        for name in old.keys() & {"scale", "translate", "gamma", "units", "visible", "face_color"}:
            np.testing.assert_equal(new[name], old[name], f"{layer.name} {name}")
    assert list(viewer.layers["Points"].text.values) == ["α <b>"]
    assert viewer.layers["Labels"].get_color(1).tolist() == [1, 0, 0, 1]
    assert viewer.layers["levels"].metadata == {"a": 1}
    state = desk.state
    assert [*state.runs.names(state.source.key).values()] == names
    assert not state.is_out_of_date(state.run)
    assert run(desk, "normal").number == 3
    assert np.array_equal(state.run.output.image, result)
    header = state.sources[key_of(viewer.layers["slice"])].geometry.header
    assert np.array_equal(header.get_best_affine(), np.diag([2, 3, 1, 1]))
    choose_source(state, key_of(viewer.layers["scan all samples"]))
    assert np.array_equal(state.source.scan.kspace, ncs.load(tmp_path / "scan.npy").kspace)


def test_large_files_are_linked_and_may_move_change_or_go(desk, tmp_path, monkeypatch):
    monkeypatch.setattr(linking, "LARGE", 1000)
    (old := tmp_path / "old" / "data").mkdir(parents=True)
    np.save(old / "scan.npy", coil_kspace())
    np.save(old / "frames.npy", frames())
    desk.open("local")
    desk.viewer.add_image(scene(), name="own")
    run(desk)
    desk.viewer.open(old / "scan.npy", plugin=PLUGIN)
    run(desk)
    desk.viewer.open(old / "frames.npy", plugin="napari")
    desk.scene.model.reconstructing.set_stack_options(output=str(old / "out.zarr"))
    result = np.array(run(desk, whole=True).output.image)
    save(desk, old.parent / "day.ncsw")
    assert "scan.npy, frames.npy" in desk.state.message.text
    new, state = old.parent.rename(tmp_path / "new"), desk.state

    open_again(desk, new / "day.ncsw")
    assert not state.message.is_error
    assert state.source.path == str(new / "data" / "frames.npy")
    assert np.array_equal(state.run.output.image, result)
    assert len(list(state.runs)) == 3
    assert not state.is_out_of_date(state.run)
    assert not desk.scene.model.reconstructing.stack_options.output

    desk.viewer.layers.clear()
    np.save(new / "data" / "frames.npy", frames() + 1)
    (new / "data" / "scan.npy").unlink()
    open_again(desk, new / "day.ncsw")
    assert "scan.npy is missing" in state.message.text
    assert "frames.npy has changed" in state.message.text
    assert [each.name for each in state.sources.values()] == ["own", "frames"]
    assert state.is_out_of_date(state.run)

    (new / "data").rename(new / "elsewhere")
    open_again(desk, new / "day.ncsw")
    assert "frames.npy is missing" in state.message.text
    assert state.source.name == "own"
    assert list(state.runs) == [state.run]


def test_a_linked_scan_opens_whether_or_not_it_fits_in_memory(desk, tmp_path, monkeypatch):
    monkeypatch.setattr(linking, "LARGE", 1000)
    np.save(tmp_path / "scan.npy", kspace := np.stack([n * coil_kspace() for n in range(1, 6)]))
    desk.scene.open_layers(file_layers(str(tmp_path / "scan.npy"), {"coil_axis": 1}))
    result = run(desk).output.image
    for room in (kspace.nbytes, 1 << 30):
        save(desk, tmp_path / "day.ncsw")
        monkeypatch.setattr(slicing, "available_memory", partial(int, room))
        open_again(desk, tmp_path / "day.ncsw")
        assert not desk.state.message.is_error
        assert isinstance(desk.state.source.scan, LazyScan) == (room == kspace.nbytes)
        assert np.array_equal(desk.state.run.output.image, result)
        assert not desk.state.is_out_of_date(desk.state.run)


def test_a_viewer_with_work_in_it_is_left_alone(desk, tmp_path, monkeypatch):
    desk.viewer.add_image(scene(), name="mine")
    local, path = desk.open("local"), tmp_path / "day.ncsw"
    save(desk, path)
    mine, layers, others = run(desk, alpha=3.0), list(desk.viewer.layers), set(Scene._open)
    choose_in_menu(local, "Open workspace…", path, monkeypatch)
    desk.until(lambda: not Opening.under_way)
    (opened,) = (each for key, each in Scene._open.items() if key not in others)
    try:
        assert (opened.state.source.name, opened.state.run) == ("mine", None)
        assert (desk.state.run, desk.state.parameters["tv"]["alpha"]) == (mine, 3)
        assert list(desk.viewer.layers) == layers
    finally:
        desk.until(lambda: opened.idle)
        opened.viewer.close()


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(other := path.with_name("other.ncsw"), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, change(content))
    return other


def test_a_bad_file_is_refused_and_a_failed_save_keeps_the_old(desk, tmp_path, monkeypatch):
    path = tmp_path / "day.ncsw"
    desk.viewer.add_image(scene().astype("<f8"))
    desk.open("local")
    save(desk, path)
    whole = path.read_bytes()
    for old, new, reason in (
        (b'"version": 1', b'"version": 2', "version 2.*upgrade"),
        (b'"kind": "View"', b'"kind": "StoredDataset"', "StoredDataset, which is no part"),
        (b'"layers"', b'"slayer"', "damaged"),
        (b"'<f8'", b"'|O' ", "not an array of numbers"),
        (b"(48, 40), }      ", b"(48, 40000000), }", "claims 48×40"),
    ):
        other = rewritten(path, partial(lambda a, b, content: content.replace(a, b), old, new))
        with pytest.raises(ValueError, match=f"other.ncsw.*{reason}"):
            reopen(read_workspace(other))
    flipped = bytearray(rewritten(path, bytes).read_bytes())  # Not deflated, so this is a pixel.
    flipped[3000] ^= 1
    for content, reason in ((whole[:-99], "damaged"), (flipped, "damaged"), (b"", "not a work")):
        other.write_bytes(content)
        with pytest.raises(ValueError, match=reason):
            read_workspace(other)

    layers = list(desk.viewer.layers)
    monkeypatch.setattr("napari_normal_cs.acquisition.memory.available_memory", lambda: 1000)
    Opening(desk.viewer, str(path), desk.state.fail)
    desk.until(lambda: not Opening.under_way)
    assert "GB of memory" in desk.state.message.text
    assert list(desk.viewer.layers) == layers

    def fill_up(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(zipfile.ZipFile, "writestr", fill_up)
    save_workspace(desk.scene, str(path))
    desk.settle()
    assert "the disk is full" in desk.state.message.text
    assert path.read_bytes() == whole
    assert {each.name for each in tmp_path.iterdir()} == {"day.ncsw", "other.ncsw"}


def test_a_fingerprint_goes_by_values_and_reads_little_of_a_huge_array(monkeypatch):
    import dask.array

    monkeypatch.setattr(links, "_PART", 4000)
    values = frames().astype("<f4")
    same = values, dask.array.from_array(values, 7), values.astype(">f4"), np.asfortranarray(values)
    assert len({*map(links.fingerprint, same)}) == 1
    values[-1, -1, -1] += 1
    assert links.fingerprint(values) != links.fingerprint(same[2])
    monkeypatch.setattr(links, "_MOST_READ", 20_000)
    assert links.fingerprint(np.broadcast_to(np.float32(1), (10**5,) * 3))
