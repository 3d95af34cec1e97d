"""What the field calls its columns, sexes, ages and totals."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

AGES = 111
SEXES = ("female", "male")
OPEN = 10**9
"""The end of a band that has none."""

LABEL_KEYS = ("sex", "group", "area", "level", "from", "to", "term")
BAND_KEYS = ("year", "age", "years_since", "years_since_diagnosis")
KEYS = frozenset((*LABEL_KEYS, *BAND_KEYS, *(f"{key}_end" for key in BAND_KEYS), "dose"))

ALIASES = {
    "sex": ("gender",),
    "age": ("age_start", "age_from", "age_min", "age_years", "age_in_years", "ages", "age_group", "agegroup",
            "age_band", "ageband"),
    "age_end": ("age_to", "age_max"),
    "year": ("year_start", "year_from", "calendar_year"),
    "year_end": ("year_to",),
}  # fmt: skip

_SEX = dict.fromkeys(("f", "female", "females", "woman", "women", "girl", "girls"), "female")
_SEX |= dict.fromkeys(("m", "male", "males", "man", "men", "boy", "boys"), "male")
_TOTAL = re.compile(
    r"((grand|sub) ?)?totals?|overall|persons?|people|both( sexes)?"
    r"|all( (ages?|persons|people|sexes|adults|groups|years|areas|quintiles|deciles))?"
    r"|all (ages |aged )?\d+( ?\+| and over)"
)
_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—−", "-") | {"≥": ">=", "≤": "<="})
_FOOTNOTE = re.compile(r"\s*\[(note )?\w{1,2}\]$|[¹²³⁴⁵⁶⁷⁸⁹*†]+$", re.IGNORECASE)
_FILLER = re.compile(r"(?<![a-z])(aged?|ages|years?( old)?|yrs?|mid-?)(?![a-z])")
_WHOLE = re.compile(r"(\d+)[.,]0{1,2}")
_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mai|okt|dez"
_DATE = re.compile(rf"\d+[-/.]\d+[-/.]\d+.*|\d+[-/. ]+({_MONTH}).*|({_MONTH})\w*[-/. ]+\d+|[34]\d{{4}}")

_remembered = lru_cache(maxsize=4096)  # table after table has the same ages, years and sexes


def plain(text: object) -> str:
    """A cell or label as it is written out: single spaces, and whole numbers without a decimal part."""
    spaced = " ".join(unicodedata.normalize("NFC", str(text)).split())
    return whole[1] if (whole := _WHOLE.fullmatch(spaced)) else spaced


def fold(text: object) -> str:
    """The form in which two cells are compared."""
    return _folded(str(text))


@_remembered
def _folded(text: str) -> str:
    return plain(text).casefold().translate(_DASHES)


def column_name(text: object) -> str:
    """A column's name in lower case, with underscores between its words."""
    return _column_name(str(text))


@_remembered
def _column_name(text: str) -> str:
    name = _FOOTNOTE.sub("", fold(text)).replace("%", " percent ")
    return re.sub(r"\W+", "_", name).strip("_")


def sex_of(text: str) -> str | None:
    return _SEX.get(_FOOTNOTE.sub("", fold(text)))


@_remembered
def is_total(text: str) -> bool:
    return bool(_TOTAL.fullmatch(_FOOTNOTE.sub("", fold(text)).replace("_", " ").rstrip(":")))


def looks_like_date(text: str) -> bool:
    return bool(_DATE.fullmatch(fold(text)))


@_remembered
def band_of(text: str) -> tuple[int, int | None] | None:
    """The first and last whole number of `0-4`, `<1` or `85+`. A lone number has no last, and `None` is no band."""
    words = _FILLER.sub("", _FOOTNOTE.sub("", fold(text)).replace("_", " ")).strip()
    if len(words) > 40 or re.search(r"\d{7}", words):
        return None
    if found := re.fullmatch(r"(\d+)", words):
        return int(found[1]), None
    if found := re.fullmatch(r"(\d+) *(?:-|to) *(\d+)", words):
        return int(found[1]), int(found[2])
    if found := re.fullmatch(r"(\d+) *(?:\+|plus|(?:and|or|&) *(?:over|older|above|more|up))|>= *(\d+)", words):
        return int(found[1] or found[2]), OPEN
    if found := re.fullmatch(r"(?:<|under|less than) *(\d+)", words):
        return 0, int(found[1]) - 1
    if found := re.fullmatch(r"<= *(\d+)|(\d+) *(?:and|or|&) *(?:under|younger|less)", words):
        return 0, int(found[1] or found[2])
    if found := re.fullmatch(r"\[(\d+), *(\d+|inf)\)", words):  # as R's `cut` writes them
        return int(found[1]), OPEN if found[2] == "inf" else int(found[2]) - 1
    return None


def naturally_sorted(labels: Iterable[str]) -> tuple[str, ...]:
    """Sorted so that 2 comes before 10."""
    return tuple(sorted(labels, key=lambda label: (re.sub(r"\d+", lambda n: n[0].zfill(20), fold(label)), label)))


def are_ranked(groups: Sequence[str]) -> bool:
    """Only numbered groups have an order, and so a gradient. Names are merely sorted."""
    return all(group.isdecimal() for group in groups)
