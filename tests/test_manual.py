"""The manual's examples run, its links lead somewhere, and its reference leaves nothing out."""

import re
import runpy

import pytest
from support import ROOT

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.protocol import SETTINGS
from napari_normal_cs.cli import main
from napari_normal_cs.cli.parser import COMMANDS
from napari_normal_cs.methods.registry import METHODS, PARAMETERS

PAGES = (ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")))


def examples(name, language):
    text = (ROOT / "docs" / name).read_text("utf-8")
    return "".join(re.findall(f"```{language}\n(.*?)```", text, re.DOTALL))


@pytest.fixture(scope="module")
def reference():
    parts = runpy.run_path(str(ROOT / "docs" / "site" / "reference.py"))["PARTS"]
    return {name: "\n\n".join(part()) for name, part in parts.items()}


def test_the_reference_has_every_export_parameter_and_setting(reference):
    listed = re.findall(r":: napari_normal_cs\.(\w+)\b(?!\.)", reference["library"])
    assert sorted(listed) == sorted(ncs.__all__)
    sections = dict(each.split("\n", 1) for each in reference["methods"].split("### ")[1:])
    for name, method in METHODS.items():
        assert re.findall(r"\[`(\w+)`\]", sections[name]) == [p.name for p in method.parameters]
    assert set(re.findall(r"### (\w+)", reference["parameters"])) == set(PARAMETERS)
    assert [name for name in SETTINGS if f"| `{name}` |" not in reference["settings"]] == []


@pytest.mark.parametrize("command", COMMANDS)
def test_the_reference_explains_every_flag_that_help_lists(command, reference, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    flags = set(re.findall(r"^  (?:-\w \S+, )?(--[\w-]+)", capsys.readouterr().out, re.MULTILINE))
    entries = re.findall(r"^`(.*)`\n: \S", reference["commands"], re.MULTILINE)
    assert flags
    assert flags <= set(re.findall(r"--[\w-]+", " ".join(entries)))


def test_every_link_leads_to_a_file_and_a_heading():
    for source in PAGES:
        links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", source.read_text("utf-8"))
        for name, anchor in links:
            target = source.parent / (name or source.name)
            assert target.exists(), (source.name, name)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                assert anchor in [each.lower().replace(" ", "-") for each in headings]


def test_every_picture_is_on_a_page():
    shown = {
        (source.parent / name).resolve()
        for source in PAGES
        for name in re.findall(r"!\[[^]]+\]\(([^)]+)\)", source.read_text("utf-8"))
    }
    assert shown == {each.resolve() for each in (ROOT / "docs" / "images").rglob("*.*")}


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
