"""Write the benchmark workload W6 as ordinary data. docs/performance.md states it."""

from math import exp
from pathlib import Path

ROOT = Path(__file__).parents[2]
GIVEN = "evidence: assumed, source: the definition of the W6 benchmark"
DEPRIVATION = (1.6, 1.2, 1, 0.8, 0.6)

POPULATION = f"""\
title: The population of the W6 benchmark
people: {{file: people.csv, {GIVEN}}}
other_cause_mortality: {{file: other_causes.csv, unit: probability, {GIVEN}}}
fertility:
  {{rows: [{{age: 15, age_end: 49, value: 0.05}}], unit: probability, {GIVEN}}}
male_births: {{value: 0.5, {GIVEN}}}
"""
DISEASE = """\
title: Disease {d} of the W6 benchmark
unexposed_incidence: {{file: incidence.csv, unit: probability, {given}}}
case_fatality: {{value: {fatality:g}, unit: probability, {given}}}
relative_risks:
  smoking:
    relative_risk: {{value: {ratio}, {given}}}
    decay: {{rate: 0.15}}
"""


def _write(path: str, *lines: str) -> None:
    (ROOT / path).parent.mkdir(parents=True, exist_ok=True)
    (ROOT / path).write_text("\n".join(line.rstrip("\n") for line in lines) + "\n")


def build(shared_data: Path) -> None:
    groups = list(enumerate(DEPRIVATION, 1))
    _write("populations/w6/w6.yaml", POPULATION)
    _write("populations/w6/people.csv", "age,age_end,group,value", *(f"0,89,{g},1000000" for g, _ in groups))
    deaths = (f"{age},{g},{min(1, 5e-5 * exp(0.085 * age) * m):.7g}" for age in range(111) for g, m in groups)
    _write("populations/w6/other_causes.csv", "age,group,value", *deaths)
    for d in range(6):
        _write(f"diseases/d{d}/d{d}.yaml", DISEASE.format(d=d, given=GIVEN, fatality=0.02 * (d + 1), ratio=2 + d))
        cases = (f"{age},{min(0.2, 2e-5 * (d + 1) * exp(0.06 * age)):.7g}" for age in range(111))
        _write(f"diseases/d{d}/incidence.csv", "age,value", *cases)
