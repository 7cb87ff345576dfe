"""What Windows and macOS do differently, as far as it can be imitated on any system."""

import io
import sys
import warnings
from pathlib import Path

import numpy as np
import psutil
import pytest
from support import scene

import napari_normal_cs as ncs
from napari_normal_cs.cli import main
from napari_normal_cs.figures.fonts import families_for
from napari_normal_cs.figures.page import page
from napari_normal_cs.io import images


def printed(words, encoding, monkeypatch):
    """Run a command with stdout and stderr in a code page. Return its status and their text."""
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(sys, "stderr", stream)
    try:
        status = main(words)
    except SystemExit as end:
        status = end.code
    return status, stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize("encoding", ["ascii", "cp1251", "cp1252", "cp932", "utf-8"])
def test_reports_errors_and_help_survive_any_code_page(encoding, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    draw = ["mask", "radial", "--shape", "16", "16", "-o", "뇌.npy"]
    status, text = printed(draw, encoding, monkeypatch)
    assert (status, Path("뇌.npy").exists()) == (0, True)
    assert ("뇌.npy" if encoding == "utf-8" else r"\ub1cc.npy") in text
    np.save("a.npy", scene())
    status, text = printed(
        ["simulate", "a.npy", "--mask", "뇌.npy", "-o", "b.ncs"], encoding, monkeypatch
    )
    assert status == 1
    assert "16×16" in text or "16x16" in text
    assert printed(["reconstruct", "--help"], encoding, monkeypatch)[0] == 0


@pytest.mark.parametrize("suffix", [".png", ".pdf"])
def test_figure_text_falls_back_on_a_font_that_has_its_glyphs(suffix, tmp_path):
    name = "slice \u24b6"  # DejaVu Sans lacks a circled A, and Matplotlib's STIX has one.
    assert families_for("plain × text") == ["DejaVu Sans"]
    assert len(families_for(name)) > 1
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with page(tmp_path / f"a{suffix}", (2, 1)) as figure:
            figure.add_subplot().set_title(name)
    assert (tmp_path / f"a{suffix}").stat().st_size


@pytest.mark.skipif(sys.platform == "darwin", reason="macOS does not list a process's maps.")
@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("name", ["a.npy", "a.cfl"])
def test_an_open_image_does_not_hold_its_file(name, is_large, tmp_path, monkeypatch):
    monkeypatch.setattr(images, "_CAN_REPLACE_MAPPED_FILES", False)
    if is_large:
        monkeypatch.setattr(images, "_LARGE", 1)
    path, stack = tmp_path / name, np.stack([scene() * n for n in range(1, 6)]).astype("f4")
    ncs.export_image(path, stack)
    opened = ncs.load_image(path)
    assert np.array_equal(np.asarray(opened[2]), stack[2])
    assert np.array_equal(np.asarray(opened[1:, 5, ::2]), stack[1:, 5, ::2])
    process = psutil.Process()
    assert str(path) not in {each.path for each in (*process.memory_maps(), *process.open_files())}
    ncs.export_image(path, 2 * np.asarray(opened))
    assert np.array_equal(np.asarray(ncs.load_image(path)), 2 * stack)
