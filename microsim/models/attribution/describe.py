"""What `microsim run` prints of an attribution."""

import polars as pl

from microsim.models.attribution.tabulate import RISK_FACTOR, TREATMENT
from microsim.results import Tables
from microsim.results.printing import aligned, printable
from microsim.results.summary import BASELINE

Row = tuple[str, float, bool]


def describe(tables: Tables) -> str:
    """For each area and arm, the deaths that each cause prevented."""
    blocks = []
    for (area, arm), summary in tables["summary"].partition_by("area", "arm", as_dict=True).items():
        value = dict(summary.select("measure", "value").rows())
        causes = tables["causes"].filter(area=area, arm=arm)
        if arm != BASELINE:
            whole = value["further_deaths_prevented"]
            rows = [*_causes(causes), ("In all", whole, True), ("Deaths left", value["deaths"], False)]
            blocks.append(_block(f"{arm}: further deaths prevented", rows, whole))
        elif (whole := value.get("target_deaths_prevented")) is not None:
            rows = [
                ("Deaths expected", value["expected_deaths"], False),
                ("Deaths observed", value["deaths"], False),
                ("To explain", whole, True),
                *_causes(causes),
                ("Explained", value["explained_deaths_prevented"], True),
                ("Unexplained", value["unexplained_deaths_prevented"], True),
            ]
            blocks.append(_block(f"{area}: deaths prevented or postponed", rows, whole))
    return "\n\n".join(blocks)


def _causes(causes: pl.DataFrame) -> list[Row]:
    rows = []
    for component, label in ((TREATMENT, "Treatments"), (RISK_FACTOR, "Risk factors")):
        if own := causes.filter(component=component).select("cause", "deaths_prevented").rows():
            rows.append((label, sum(deaths for _, deaths in own), True))
            rows += [(f"  {cause}", deaths, True) for cause, deaths in own]
    return rows


def _block(title: str, rows: list[Row], whole: float) -> str:
    """Each row is a label, its deaths, and whether to show them as a share of `whole`."""
    digits = 0 if abs(whole) >= 100 else 1
    cells = [
        [label, f"{deaths:z,.{digits}f}", f"{deaths / whole:z.1%}" if shared and whole else ""]
        for label, deaths, shared in rows
    ]
    return f"{printable(title)}\n{aligned(cells, right={1, 2})}"
