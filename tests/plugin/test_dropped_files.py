"""Our reader takes Siemens raw data, and leaves other programs' files to their readers."""

import numpy as np
import pytest
from twix_files import lines, protocol, write

from napari_normal_cs.plugin.reader import get_reader


def test_siemens_raw_data_opens_with_no_plugin_named(desk, tmp_path):
    path = write(tmp_path / "scan.dat", (protocol((32, 24)), lines(np.ones((2, 32, 24), "c8"))))
    image = desk.viewer.open(path, plugin=None)[0]
    assert (image.data.shape, image.scale.tolist()) == ((16, 24), [2, 2])


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("counts.dat", np.arange(4096, dtype="<u4").tobytes()),
        ("renamed.hdr", b"ZISRAWFILE" + bytes(99)),
        *((f"a.{suffix}", bytes(99)) for suffix in ("nd2", "czi", "lif", "mrc", "PAR", "REC")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_programs_files_are_not_claimed(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    assert get_reader(str(tmp_path / name)) is None


def test_a_table_of_numbers_named_dat_is_still_ours(tmp_path):
    np.savetxt(tmp_path / "image.dat", np.eye(4))
    assert get_reader(str(tmp_path / "image.dat")) is not None
