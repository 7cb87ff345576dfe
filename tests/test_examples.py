"""Every public function and class is documented in full, and its example runs."""

import doctest
import inspect
import re
from operator import attrgetter

import pytest

import napari_normal_cs as ncs

METHODS = (
    "Acquisition.measure",
    "Measurement.from_trajectory",
    "Measurement.slice",
    "Measurement.undersample",
    "Result.group",
    "Result.neighbours",
)
everything_public = pytest.mark.parametrize("name", [*ncs.__all__, *METHODS])


def sections(text):
    _, *parts = re.split(r"^(\w+)\n-{3,}\n", text, flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@everything_public
def test_the_docstring_has_every_argument_what_is_returned_and_an_example(name):
    public = attrgetter(name)(ncs)
    found, signature = sections(inspect.getdoc(public)), inspect.signature(public)
    # Users read a result and never make one, so its fields are listed as attributes.
    listed = found.get("Attributes" if name == "Result" else "Parameters", "")
    entries = re.findall(r"^(\S.*)\n    \S", listed, re.MULTILINE)
    named = [each.lstrip("*") for entry in entries for each in entry.split(", ")]
    assert sorted(named) == sorted(signature.parameters.keys() - {"self"})
    if not inspect.isclass(public):
        assert bool({"Returns", "Yields"} & found.keys()) == (
            signature.return_annotation is not None
        )
    assert found["Examples"].startswith(">>> import napari_normal_cs as ncs\n")
    assert re.search(rf"\.{name.split('.')[-1]}\(|\b{name.lower()} = ", found["Examples"])


@everything_public
def test_the_example_runs_in_an_empty_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(attrgetter(name)(ncs))
    example, report = doctest.DocTestParser().get_doctest(text, {}, name, None, 0), []
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert not failed, "".join(report)
    assert attempted > 1
