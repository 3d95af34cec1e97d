"""Slips in a user's process that would otherwise give a wrong result in silence."""

import pytest

import microsim
from tests.models.individual.cases import measure, run, total, town, warned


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


@pytest.mark.parametrize(
    "amount",
    [
        "people.age",
        "people['smoking']",
        "people['children'] + 200",
        "people['bmi']",
        "people['n']",
        "people['small']",
        "people['short']",
        "people['level']",
    ],
)
def test_nothing_that_a_process_reads_is_narrow(tmp_path, amount):
    columns = (
        "{'n': microsim.Column(default=9), 'small': microsim.Column(np.uint8, 200), "
        "'short': microsim.Column(np.float16, 3), 'level': microsim.Column(levels=['a', 'b'], default='b')}"
    )
    step = f"x = np.asarray({amount}); year.spend(-x * 10**9 * 10**3 + 1); year.spend(x.astype(float) * 1e12)"
    assert measure(plugged(tmp_path, step, columns), "intervention_cost") == pytest.approx(23_500, abs=2000)


def test_ages_that_no_one_has_are_warned_of(tmp_path):
    assert warned(plugged(tmp_path, "people.aged(49, 40)"), "'mine'", "aged(49, 40)", "youngest age first")
    assert not warned(plugged(tmp_path, "people.aged(40, 200)"))


@pytest.mark.parametrize(
    ("places", "words"), [(9000, ["too few eligible", "9,000 places"]), (440, ["sample is too small", "`people`"])]
)
def test_a_quota_that_falls_short_is_warned_of_with_its_cause(tmp_path, places, words):
    step = f"year.quota('place', {places}, among=people.aged(85, 110))"
    assert warned(plugged(tmp_path, step, every_arm=["mine"], people=1000), *words)


def test_a_rare_effect_of_a_process_is_warned_of(tmp_path):
    assert warned(plugged(tmp_path, "year.multiply('pox.incidence', 0.999)", arms={"a": ["mine"]}), "too few simulated")
    assert not warned(plugged(tmp_path, "year.tally('seen')", arms={"a": ["mine"]}))


def test_a_process_that_an_arm_repeats_from_every_arm_is_warned_of(tmp_path):
    assert warned(plugged(tmp_path, "pass", every_arm=["mine"], arms={"a": ["mine"]}), "runs twice")


@pytest.mark.parametrize(
    ("init", "spent", "is_doubtful"),
    [
        ("(self, **parameters): self.seen = 0", 7, True),
        ("(self): self.seen = 0", 7, True),
        ("(self, **parameters): self.price = 1", 1, True),
        ("(self, **parameters): super().__init__(**parameters)", 7, False),
        ("(self, price): self.price = price", 7, False),
    ],
)
def test_a_processs_own_init_does_not_drop_its_parameters_in_silence(tmp_path, init, spent, is_doubtful):
    (tmp_path / "mine.py").write_text(
        "import microsim\n"
        f"class Mine(microsim.Process):\n    price: float = 2\n    def __init__{init}\n"
        "    def step(self, people, year):\n        year.spend(self.price)\n"
    )
    result = run(town(plugins=[str(tmp_path / "mine.py")], years=1, every_arm=[{"mine": {"price": 7}}]))
    assert measure(result, "intervention_cost") == 23_500 * spent
    assert warned(result, "`__init__` of Mine", "'price'") == is_doubtful
