"""The Scan tab's options for samples off the grid."""

import numpy as np
from support import assert_close, complex_scene

import napari_normal_cs as ncs


def test_delays_are_named_and_can_be_turned_off(desk, tmp_path):
    points = ncs.make_trajectory("radial", (48, 48), 15)
    samples = ncs.simulate(complex_scene((48, 48)), trajectory=points).kspace
    np.savez(tmp_path / "late.npz", data=samples[:, 2:], traj=points[:, :-2])
    widget = desk.open("scan")
    widget.path.value, widget.fields["coordinate_axis"].value = str(tmp_path / "late.npz"), "2"
    for text, followed in (("", points[:, 2:]), ("0", points[:, :-2])):
        widget.fields["delays"].value = text
        desk.press(widget.open_button)
        assert_close(desk.state.source.file.scan.trajectory, followed, 1e-4)
        assert ("gradient delay of 1 down" in widget.describe()) == (not text)
