import ast
import os
import shutil
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest
from support import ROOT

SOURCE = ROOT / "src" / "napari_normal_cs"
LIBRARY = [
    "acquisition",
    "solvers",
    "encodings",
    "methods",
    "tuning",
    "trust",
    "io",
    "pipeline",
    "figures",
]
ORDER = [*LIBRARY, "plugin", "cli"]
GUI = {"napari", "magicgui", "qtpy", "superqt", "PyQt6", "PySide6"}


def imports(path):
    package = path.relative_to(SOURCE.parent).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            yield [*base, *(node.module or node.names[0].name).split(".")]


@pytest.mark.parametrize("folder", ORDER)
def test_a_folder_imports_only_from_those_before_it(folder):
    found = [name for path in (SOURCE / folder).rglob("*.py") for name in imports(path)]
    ours = {name[1] for name in found if name[0] == "napari_normal_cs"}
    assert folder in ours
    assert ours <= {"defaults", *ORDER[: ORDER.index(folder) + 1]}
    assert folder == "plugin" or not GUI & {name[0] for name in found}


def test_the_defaults_import_nothing_of_ours():
    assert "napari_normal_cs" not in {name[0] for name in imports(SOURCE / "defaults.py")}


def test_a_methods_loop_is_called_in_one_place():
    calls = [
        path.relative_to(SOURCE).as_posix()
        for path in SOURCE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "attr", None) == "loop"
    ]
    assert calls == ["methods/registry.py"]


def plugin_imports():
    """Return the modules of the plugin that each one imports, for typing alone or not."""
    paths = {
        ".".join(p.relative_to(SOURCE.parent).with_suffix("").parts): p
        for p in (SOURCE / "plugin").rglob("*.py")
    }
    return {
        name: {".".join(each) for each in imports(path)} & paths.keys()
        for name, path in paths.items()
    }


def test_the_plugin_has_no_import_circle():
    graph = plugin_imports()
    assert sum(map(len, graph.values())) > len(graph)
    TopologicalSorter(graph).prepare()


def test_the_model_knows_no_scene_and_the_scene_no_widget():
    for name, imported in plugin_imports().items():
        part, used = name.split(".")[2], {each.split(".")[2] for each in imported}
        assert used <= {"model": {"model"}, "scene": {"model", "scene"}}.get(part, used), name
    for path in (SOURCE / "plugin" / "model").glob("*.py"):
        assert not any({"QtWidgets", "magicgui", "layers"} & set(each) for each in imports(path))
    for path in (SOURCE / "plugin" / "widgets").glob("*.py"):
        assert ".layers" not in path.read_text("utf-8"), path.name


def test_the_library_and_command_line_load_no_gui():
    code = f"import sys, napari_normal_cs.cli; assert not {GUI} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    # A file in the way blocks even root, which permissions do not.
    copy = shutil.copytree(SOURCE, tmp_path / SOURCE.name, ignore=lambda *_: ["__pycache__"])
    for folder in ("acquisition", "solvers"):
        (copy / folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    blocked = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "home"))
    code = (
        "import napari_normal_cs as ncs;"
        f"assert ncs.__file__.startswith({str(tmp_path)!r});"
        "assert ncs.make_mask('poisson', (20, 20), 0.25).sum() == 100"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=tmp_path, env=os.environ | blocked)
