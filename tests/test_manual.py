"""The manual's examples run, and it names all that it should."""

import re

from support import ROOT

import napari_normal_cs as ncs
from napari_normal_cs.cli import main
from napari_normal_cs.methods.registry import PARAMETERS


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def examples(name, language):
    return "".join(re.findall(f"```{language}\n(.*?)```", page(name), re.DOTALL))


def test_every_export_and_parameter_is_documented():
    assert [name for name in ncs.__all__ if name not in page("library.md")] == []
    assert [name for name in PARAMETERS if f"`{name}`" not in page("method.md")] == []


def test_every_link_leads_to_a_file_and_a_heading():
    for source in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", source.read_text("utf-8"))
        for name, anchor in links:
            target = source.parent / (name or source.name)
            assert target.exists(), (source.name, name)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                assert anchor in [each.lower().replace(" ", "-") for each in headings]


def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(examples("library.md", "python"), names)
    assert names["done"].done.all()


def test_the_commands_and_the_recipe_work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in examples("recipes.md", "sh").splitlines():
        assert main(line.split()[1:]) == 0, line
    (tmp_path / "example.toml").write_text(examples("recipes.md", "toml"), "utf-8")
    assert ncs.load_recipe("example.toml").params["gamma"] == 0.7
