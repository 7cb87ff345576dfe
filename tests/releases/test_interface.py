"""What worked in a release still does. The interface may grow, and its defaults may change."""

import inspect

import pytest
from releases.interface import describe
from releases.records import RELEASES, name_of, read

releases = pytest.mark.parametrize("release", RELEASES, ids=name_of)


@pytest.fixture(scope="module")
def today():
    return describe()


def breaks(released, current):
    """Return whether a call that suited the released signature could fail, or change meaning."""
    old, new = (
        inspect.signature(eval(f"lambda {text[1:-1]}: None")).parameters
        for text in (released, current)
    )
    variable = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)

    def positional(parameters):
        return [name for name, each in parameters.items() if each.kind < each.KEYWORD_ONLY]

    def required(parameters):
        return {n for n, p in parameters.items() if p.default is p.empty and p.kind not in variable}

    return (
        any(name not in new or new[name].kind != each.kind for name, each in old.items())
        or positional(new)[: len(positional(old))] != positional(old)
        or not required(new) <= required(old)
    )


@pytest.mark.parametrize(
    ("current", "expected"),
    [
        ("(a, b=..., *, c=..., **more)", False),
        ("(a=..., b=..., d=..., *, e=..., c=..., **more)", False),
        ("(a, d=..., b=..., *, c=..., **more)", True),
        ("(a, b, *, c=..., **more)", True),
        ("(a, *, b=..., c=..., **more)", True),
        ("(a, b=..., *, d, c=..., **more)", True),
        ("(a, b=..., *, d=..., **more)", True),
        ("(a, b=..., *, c=...)", True),
    ],
)
def test_a_breaking_signature_is_recognised(current, expected):
    assert breaks("(a, b=..., *, c=..., **more)", current) == expected


def test_there_is_a_release_to_hold_to():
    assert RELEASES


@releases
def test_every_call_still_fits(release, today):
    broken = {
        name: (released, today["calls"].get(name))
        for name, released in read(release, "interface")["calls"].items()
        if name not in today["calls"] or breaks(released, today["calls"][name])
    }
    assert broken == {}


@releases
def test_every_attribute_choice_and_contribution_is_still_there(release, today):
    for group, names in read(release, "interface")["names"].items():
        assert set(names) <= set(today["names"][group]), group


@releases
def test_every_command_still_takes_its_arguments(release, today):
    def required(arguments):
        return {name for name, usage in arguments.items() if "required" in usage.split()}

    for command, released in read(release, "interface")["commands"].items():
        current = today["commands"][command]
        assert released.keys() <= current.keys(), command
        assert required(current) <= required(released), command
        for name, usage in released.items():
            (count, *old), (new_count, *new) = usage.split(), current[name].split()
            old_choices, new_choices = set(old) - {"required"}, set(new) - {"required"}
            assert new_count == count, (command, name)
            assert not new_choices or (old_choices and old_choices <= new_choices), (command, name)
