"""Slips in a user's process that would otherwise give a wrong result in silence."""

import pytest

import microsim
from tests.models.individual.cases import measure, run, total, town


def plugged(tmp_path, step, columns="{'n': microsim.Column()}", **keys):
    (tmp_path / "mine.py").write_text(
        "import microsim, numpy as np\n"
        f"class Mine(microsim.Process):\n    columns = {columns}\n    def step(self, people, year):\n        {step}\n"
    )
    return run(town(plugins=[str(tmp_path / "mine.py")], years=1, **(keys or {"every_arm": ["mine"]})))


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("year.multiply('smoking.current.ex', 10)", "would do nothing"),
        ("year.multiply('pox.prevalence', 10)", "would do nothing"),
        ("year.multiply('pox.incidence', np.ones(10**5))", "100000 values"),
        ("year.multiply('pox.incidence', -1)", "negative"),
        ("year.chance('x', np.ones(3))", "3 values"),
        ("year.chance('x', 1.5)", "between 0 and 1"),
        ("year.chance('x', 0.5, among=np.flatnonzero(people.alive))", "not this year's mask"),
        ("year.spend(np.nan)", "missing"),
        ("people['smoking'] == 'current'", "people.are"),
        ("people.are('smoking')", "no level"),
        ("people.set('n', 0.7, people.alive)", "would change the value"),
        ("people.set('pox', True, people.alive)", "cannot be set"),
        ("people.set('bmi', 'obese', people.alive)", "continuous"),
    ],
)
def test_a_slip_is_refused(tmp_path, step, message):
    with pytest.raises(microsim.InputError, match=message):
        plugged(tmp_path, step)


def test_multiplying_the_starting_prevalence_is_refused_in_an_arm_too(tmp_path):
    with pytest.raises(microsim.InputError, match="would do nothing"):
        plugged(tmp_path, "year.multiply('pox.prevalence', 10)", arms={"more": ["mine"]})


@pytest.mark.parametrize("cost", [1e-7, -3.25, 1e12])
@pytest.mark.parametrize("each", ["", " * people.alive"], ids=["one cost", "their own"])
def test_a_cost_of_any_size_is_counted_in_full(tmp_path, cost, each):
    result = plugged(tmp_path, f"year.spend({cost}{each})")
    assert measure(result, "intervention_cost") == pytest.approx(23_500 * cost)
    assert total(result, "economics", "value", item="intervention_cost") == pytest.approx(23_500 * cost)


@pytest.mark.parametrize("name", ["pox", "smoking", "bmi"])
def test_a_write_that_would_be_lost_fails(tmp_path, name):
    with pytest.raises(ValueError, match="read-only"):
        plugged(tmp_path, f"people['{name}'][:] = 0")


@pytest.mark.parametrize("columns", ["{'_cell': microsim.Column()}", "{'n': bool}", "{'bmi': microsim.Column()}"])
def test_a_column_cannot_replace_the_engines(tmp_path, columns):
    with pytest.raises(microsim.InputError, match="column"):
        plugged(tmp_path, "pass", columns)


def test_a_columns_default_may_be_a_level(tmp_path):
    columns = "{'n': microsim.Column(levels=['a', 'b'], default='b')}"
    assert measure(plugged(tmp_path, "year.tally('b', people.are('n', 'b'))", columns), "b") == 23_500
