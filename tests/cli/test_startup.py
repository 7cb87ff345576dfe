import subprocess
import sys

import pytest

import napari_normal_cs as ncs

READERS = {"h5py", "zarr", "dask", "matplotlib", "pywt", "tqdm"}
SLOW_SCIPY = {f"scipy.{name}" for name in ("ndimage", "optimize", "signal", "sparse", "stats")}


def imported_by(*arguments):
    code = (
        "import atexit, sys; from napari_normal_cs.cli import main;"
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr)); main()"
    )
    command = [sys.executable, "-c", code, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout
    modules = set(done.stderr.split())
    assert "argparse" in modules
    return modules


@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_help_and_version_import_nothing_numerical(flag):
    assert not imported_by(flag) & {"numpy", "numba", "scipy", *READERS}


def test_a_commands_help_imports_no_readers_and_little_of_scipy():
    assert not imported_by("reconstruct", "--help") & (READERS | SLOW_SCIPY)


def test_every_public_name_is_listed_and_found():
    assert set(ncs.__all__) <= set(dir(ncs))
    assert [getattr(ncs, name).__name__ for name in ncs.__all__] == ncs.__all__
    assert not hasattr(ncs, "missing")
