"""DYNAMO-HIA's reference data, in XML."""

import re
from typing import Any
from xml.parsers import expat

import polars as pl

from microsim.errors import InputError, Place
from microsim.importers.figures import Choices, Figures, text_rows
from microsim.importers.files import Download, Page
from microsim.tables.cells import Origin
from microsim.tables.keys import column_name

MAX_XML_CHARACTERS = 10_000_000
MAX_XML_DEPTH = 20
_OLDEST = 95
_SEXES = {"0": "male", "1": "female"}
_SHARES: dict[str, Any] = {"per": 100, "kind": "shares"}
_RISK = "relative_risks.{cause}.relative_risk"
_ALL_CAUSES = (
    "The ratio is for deaths from all causes, the run's diseases among them, so it is `all_cause_mortality_risk`. "
    "`mortality_risk` is for other causes alone."
)
_EXCESS = (
    "Excess mortality is taken as `case_fatality`. It includes what patients' risk factors and other diseases add, "
    "which DYNAMO-HIA takes out, so it overstates deaths from this disease where the run models those too."
)
# By root element: the table's name, the element that holds its values, and what else is known of it.
_TABLES: dict[str, tuple[str, str, dict[str, Any]]] = {
    "populationsize": ("counts", "number", {"kind": "counts"}),
    "overallmortality": ("life_table", "value", {"bundle": "population", "unit": "rate"}),
    "newborns": ("newborns", "number", {"notes": ["Dropped the sex ratio. A run takes fertility, not these counts."]}),
    "overalldisability": ("disability", "percent", _SHARES),
    "dalyweights": ("disability_weight", "percent", _SHARES),
    "diseaseincidences": ("incidence", "value", {"bundle": "disease", "unit": "rate"}),
    "diseaseprevalences": ("prevalence", "percent", {"bundle": "disease", **_SHARES}),
    "excessmortality": ("case_fatality", "unit", {"bundle": "disease", "unit": "rate", "notes": [_EXCESS]}),
    "relrisksfromriskfactor_categorical": (_RISK, "value", {"bundle": "disease"}),
    "relrisksfromriskfactor_continuous": (_RISK, "value", {"bundle": "disease"}),
    "riskfactorprevalences_categorical": ("prevalence", "percent", {"bundle": "risk factor", **_SHARES}),
    "relrisksfordeath_categorical": (
        "all_cause_mortality_risk.relative_risk",
        "value",
        {"bundle": "risk factor", "notes": [_ALL_CAUSES]},
    ),
}
_REFUSED = {
    "transitionmatrix_zero": ("It says only that no one moves.", "Give the risk factor `transitions` of 0."),
    "transitionmatrix_netto": ("It holds no figures, and asks for net transitions.", "Use `kind: ranked` or `follow`."),
    "relrisksfromriskfactor_compound": (
        "Its risk fades by a rate for each age, and `decay` takes one rate and a slope.",
        "Import the categorical file, and give `decay` in place of the former level's risk.",
    ),
}


class _Elements:
    """The elements that hold only values, each as a record. No document type is allowed, and so no entities."""

    def __init__(self, file: Download) -> None:
        self.root, self._file = "", file
        self.records: list[tuple[int, dict[str, str]]] = []
        self._open: list[tuple[int, dict[str, str], list[str]]] = []
        if len(file.text) > MAX_XML_CHARACTERS:
            problem = f"The XML is longer than the limit of {MAX_XML_CHARACTERS:,} characters."
            raise file.refuse(problem, "Name one of DYNAMO-HIA's reference files.")
        self._parser = parser = expat.ParserCreate()
        parser.StartDoctypeDeclHandler = self._refuse_document_type
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = lambda text: self._open[-1][2].append(text)
        try:
            parser.Parse(file.text, True)
        except expat.ExpatError as error:
            problem = f"The XML is damaged: {expat.ErrorString(error.code)}."
            raise InputError(problem, "Download it again.", Place(str(file.path), error.lineno)) from None

    def _refuse_document_type(self, *_: object) -> None:
        problem = "The file is a web page, or XML that declares a document type or entities, which are not read."
        raise self._file.refuse(problem, "Download the data itself, or remove the <!DOCTYPE>.")

    def _start(self, name: str, _: object) -> None:
        self.root = self.root or name.lower()
        self._open.append((self._parser.CurrentLineNumber, {}, []))
        if len(self._open) > MAX_XML_DEPTH:
            raise self._file.refuse(f"The XML is nested beyond the limit of {MAX_XML_DEPTH} levels.", "Check the file.")

    def _end(self, name: str) -> None:
        line, fields, text = self._open.pop()
        if fields:
            self.records.append((line, fields))
        elif self._open:
            self._open[-1][1][name.lower()] = "".join(text).strip()


def reference_data(file: Download, _: Choices) -> list[Figures]:
    if not re.match(r"\s*<[!?a-zA-Z]", file.text):
        return []
    elements = _Elements(file)
    if elements.root == "riskfactor_categorical":
        classes = (fields for _, fields in elements.records if "flexdex" in fields)
        flags = " ".join(f"--level {column_name(c['flexdex'])}={column_name(c.get('name', ''))}" for c in classes)
        raise file.refuse("It only names the factor's levels.", f"Import the factor's other files with {flags}.")
    if elements.root not in _TABLES:
        unknown = (f"XML that holds <{elements.root}> is not read.", "Write its figures as an ordinary table.")
        raise file.refuse(*_REFUSED.get(elements.root, unknown))
    name, value, known = _TABLES[elements.root]
    page = Page(pl.DataFrame(), Origin(file.place))
    if name == "case_fatality":
        _check_excess(elements, page)
    if name == _RISK:
        if not (cause := re.search(r"-([A-Za-z]+)", file.path.stem)):
            raise file.refuse(
                "The file's name does not give the risk factor.", "End it with one, as in RR-smoking.xml."
            )
        name = name.format(cause=cause[1].lower())
        if elements.root.endswith("continuous"):
            note = "The ratio is for each unit above the factor's `reference`. Below it, the risk is flat."
            known = known | {"keys": {name.removesuffix("relative_risk") + "per": 1}, "notes": [note]}
    records = [(line, fields) for line, fields in elements.records if {"age", "year", value} & set(fields)]
    names = {"year": "year", "age": "age", "sex": "sex", "cat": "level", value: "value"}
    names = {old: new for old, new in names.items() if old == value or any(old in fields for _, fields in records)}
    rows = text_rows(list(names.values()), ([*(fields.get(old, "") for old in names), n] for n, fields in records))
    if "sex" in rows.columns:
        rows = rows.with_columns(pl.col("sex").replace(_SEXES))
    return [Figures(name, rows, page, "DYNAMO-HIA reference data", open_from=_OLDEST, **known)]


def _check_excess(elements: _Elements, page: Page) -> None:
    for line, fields in elements.records:
        if fields.get("unittype", "rate").lower() != "rate":
            problem = f"Excess mortality is given as '{fields['unittype']}', and only a rate is read."
            raise page.origin.refuse(problem, "Convert it: a rate is ln 2 over the median survival.", line)
        if any(fields.get(name, "").strip("0.") for name in ("acutelyfatal", "curedfraction")):
            problem = "Some cases are fatal at once, or cured, which one rate cannot hold."
            raise page.origin.refuse(problem, "Write `case_fatality` and `remission` by years since diagnosis.", line)
