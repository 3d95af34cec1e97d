"""The publishers' files behind the bundled diseases, read into arrays by sex, deprivation quintile and age."""

from pathlib import Path

import fastexcel
import numpy as np
import polars as pl

from microsim.epidemiology.arrays import Floats
from microsim.tables import AGES, SEXES, Table
from tools.data.commands import ROOT

PEOPLE = ROOT / "populations/scotland/people.csv"
YEARS = (2015, 2016, 2017)  # later registrations are kept for validation
AGE = np.arange(AGES)
NRS_COLUMNS = {"cancer": 1, "chd": 15, "stroke": 22, "copd": 36, "alcohol": 50}
NRS_ROWS_2016 = (80, 51)  # women, men


def text_table(path: Path) -> pl.DataFrame:
    return pl.read_csv(path, infer_schema=False, encoding="utf8-lossy")


def _sex(column: str) -> pl.Expr:
    return pl.col(column).str.to_lowercase().str.strip_suffix("s").replace({"men": "male", "women": "female"})


class Sources:
    """Reads from the folder of shared data."""

    def __init__(self, shared_data: Path) -> None:
        self.demography, self.diseases = shared_data / "demography", shared_data / "diseases"
        people = Table(file=str(PEOPLE)).grid({"sex": SEXES, "group": tuple("12345"), "age": range(AGES)}).values
        self.people = people.sum(axis=1)
        pooled = np.where(AGE < 90, people, people[:, :, 90:].sum(axis=2, keepdims=True))  # the oldest are too few
        self.quintile_shares = pooled / pooled.sum(axis=1, keepdims=True)
        self._workhorse = pl.read_csv(self.diseases / "england/workhorse_disease_epi.csv", infer_schema_length=None)
        workbook = fastexcel.read_excel(self.demography / "publisher/nrs-age-standardised-death-rates-2017.xlsx")
        self._nrs = workbook.load_sheet("all ages (4)", header_row=None, dtypes="string").to_polars()

    def cancer(self, site: str, measure: str) -> pl.DataFrame:
        """`Incidences` or `Deaths` over the three years, with the person-years, by sex and five-year band."""
        file = "opendata_inc9721_scotland.csv" if measure == "Incidences" else "opendata_mort9217_scotland.csv"
        rows = text_table(self.diseases / "phs" / file).filter(
            pl.col("CancerSite") == site, pl.col("Year").cast(int).is_in(YEARS)
        )
        bands = [column for column in rows.columns if column.startswith(f"{measure}Age")]
        return pl.DataFrame(
            self._band(at, 5 * band, 5 * band + 4 if band < 18 else AGES - 1, rows.filter(_sex("Sex") == sex)[column])
            for at, sex in enumerate(SEXES)
            for band, column in enumerate(bands)
        )

    def vascular_deaths(self, disease: str) -> pl.DataFrame:
        """Deaths over the three years, with the person-years, by sex and four age bands."""
        file, diagnosis = {"chd": ("hd", "Coronary Heart Disease"), "stroke": ("stroke", "Cerebrovascular Disease")}[
            disease
        ]
        rows = text_table(self.diseases / f"phs/{file}_mortalitybyhbr.csv").filter(
            pl.col("Year").cast(int).is_in(YEARS), HBR="S92000003", Diagnosis=diagnosis
        )
        bands = {"0-44": (0, 44), "45-64": (45, 64), "65-74": (65, 74), "75plus": (75, AGES - 1)}
        return pl.DataFrame(
            self._band(at, *ages, rows.filter(_sex("Sex") == sex, AgeGroup=f"{name} years")["NumberOfDeaths"])
            for at, sex in enumerate(SEXES)
            for name, ages in bands.items()
        )

    def _band(self, sex: int, first: int, last: int, counts: pl.Series) -> dict[str, object]:
        assert len(counts) == len(YEARS), "a publisher's file has changed its layout"
        people = len(YEARS) * self.people[sex, first : last + 1].sum()
        return {"sex": SEXES[sex], "age": first, "age_end": last, "events": counts.cast(int).sum(), "people": people}

    def english(self, disease: str, measure: str) -> Floats:
        """workHORSE's fitted `incidence`, `prevalence` or `mortality` by sex, quintile and age 20 to 89."""
        rows = self._workhorse.filter(disease=disease).sort(_sex("sex"), "qimd", "age")
        return np.broadcast_to(rows[f"out_{measure}_rates"].to_numpy().reshape(-1, 5, 70), (2, 5, 70))

    def standardised_deaths(self, cause: str) -> Floats:
        """Standardised rates per head by sex: Scotland's, then each quintile's."""
        first = NRS_COLUMNS[cause]
        assert all(self._nrs[row, 0] == "2016" for row in NRS_ROWS_2016), "a publisher's file has changed its layout"
        blocks = [self._nrs[row - 1 : row + 2, first : first + 6].cast(pl.Float64) for row in NRS_ROWS_2016]
        return np.array([block.to_numpy().mean(axis=0) for block in blocks]) / 100_000

    def standard_population(self) -> Floats:
        """The European Standard Population's shares by single age."""
        bands = pl.read_csv(self.diseases / "phs/european_standard_population.csv")[:, -1].to_numpy()
        oldest = self.people[:, 90:].sum(axis=0)
        return np.append(np.repeat(bands[:18] / 5, 5), bands[18] * oldest / oldest.sum()) / float(bands.sum())
