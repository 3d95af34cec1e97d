"""What was released stays: names, members, arguments, their defaults, and flags."""

import inspect

import pytest
import typer

import microsim
from microsim.cli.fit import app
from tools.surface import LISTING, keeps, members, name_of, surface


@pytest.fixture(scope="module")
def now():
    return {name_of(line): line for line in surface()}


def test_nothing_that_was_promised_has_gone_or_changed(now):
    promised = [line for line in LISTING.read_text(encoding="utf-8").splitlines() if not line.startswith("#")]
    assert len(promised) > 100
    assert {line: found for line in promised if not (found := now.get(name_of(line))) or not keeps(line, found)} == {}


def test_the_manual_lists_the_members_of_every_class_and_they_exist(now):
    assert set(members()) == {name for name in microsim.__all__ if inspect.isclass(getattr(microsim, name))}
    listed = {f"microsim.{owner}.{name}" for owner, (_, names) in members().items() for name in names}
    assert listed - now.keys() == set()


def test_every_public_method_has_a_docstring():
    found = [
        getattr(getattr(microsim, owner), name, None)
        for owner, it in members().items()
        for name in it[1]
        if name not in it[0]
    ]
    assert [it for it in found if (inspect.isroutine(it) or isinstance(it, property)) and not it.__doc__] == []


def test_each_fit_takes_its_commands_flags_as_keywords():
    commands = typer.main.get_command(app).commands
    assert {f"fit_{name}" for name in commands} == set(microsim.fit.__all__)
    plural = {"bound": "bounds", "year": "years"}
    for name, command in commands.items():
        repeated = plural | ({"pattern": "patterns"} if name == "population" else {})
        flags = {repeated.get(each.name, each.name) for each in command.params} - {"out", "overwrite"}
        assert flags == set(inspect.signature(getattr(microsim.fit, f"fit_{name}")).parameters)


@pytest.mark.parametrize(
    ("promised", "changed", "kept"),
    [
        ("f(a, b=1, *, c=2)", "f(a, b=1, d=0, *, c=2, e=None)", True),
        ("f(a, *, c)", "f(a=0, c=1)", True),
        ("f(a, b=1)", "f(a)", False),
        ("f(a, b)", "f(b, a)", False),
        ("f(a, b=1)", "f(a, *, b=1)", False),
        ("f(a, b=1)", "f(a, b=2)", False),
        ("f(a)", "f(a, *, b)", False),
        ("f(**choices)", "f()", False),
        ("f() -> (value, se)", "f() -> (se, value)", False),
        ("microsim.Run.summary", "microsim.Run.summary()", False),
        ("go: ARGUMENT --out", "go: ARGUMENT [--out] [--csv]", True),
        ("go: ARGUMENT [--out]", "go: ARGUMENT", False),
        ("go: ARGUMENT [--out]", "go: ARGUMENT --out", False),
        ("go: ARGUMENT", "go: ARGUMENT ARGUMENT", False),
    ],
)
def test_additions_keep_a_promise_and_other_changes_break_it(promised, changed, kept):
    assert keeps(promised, changed) == kept
