"""Tables of one sex that have no column to say so, but only a name or a title."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from microsim.tables.keys import SEXES, sex_of

Clue = tuple[str, str]
"""What it is, such as "sheet's name", and its text."""

_SEX = re.compile(r"\b(?:(?:fe)?males?|(?:wo)?men|boys|girls)\b|^[fm]$")
_EVERYONE = re.compile(r"\b(?:persons|(?:both|all) sexes)\b")
# Beside other words, a sex may be an aside, as in "without men in the forces".
_PLAIN_WORDS = re.compile(
    r"\b(?:pop|populations?|people|residents?|numbers?|counts?|deaths|estimate[sd]?|projected|total|table|data"
    r"|all|only|of|for|by|and|age[sd]?|single|years?|groups?|bands?)\b"
)


@dataclass(frozen=True)
class OneSex:
    """Whom a table's figures seem to be for."""

    sex: str
    sign: str = ""
    """What says so. It is empty if the user did."""
    sure: bool = True
    contradicted: bool = False

    def warning(self, counts: bool) -> str:
        other, join = SEXES[self.sex == SEXES[0]], "List a sheet or file for each sex, as in `sheet: [Males, Females]`"
        start = f"The table has no column for sex, but {self.sign}."
        if not counts:
            return f"{start} Its values were used for {other}s too. {join}; or if that is meant, add `sex: both`."
        did = f"Its counts were all taken as {self.sex}, with no {other}s"
        did = did if self.sure else "That is ambiguous, so its counts were shared between both sexes"
        return f"{start} {did}. Say whose they are with `sex: {self.sex}` or `sex: both`. {join}, to have both."


def clues_of(path: str, titles: str = "", sheet: str = "") -> list[Clue]:
    """Of the titles, only the last that speaks of sex: earlier ones may head other tables."""
    title = next((line for line in reversed(titles.splitlines()) if _sexes_in(line)), "")
    # A run folder's copy must say the same, with a number in front and no punctuation. A saved frame's key must not.
    name = re.sub(r"^(\d+-)+", "", re.sub(r"[^\w-]+", "_", Path(path).name.lstrip(".").partition(".")[0]))
    return [("sheet's name", sheet), ("title", title), ("file's name", name)]


def one_sex(clues: Sequence[Clue]) -> OneSex | None:
    """The sex that the clues name, if any does. They come nearest first, and a farther one may cover both sexes."""
    said = [(kind, text, sexes) for kind, text in clues if (sexes := _sexes_in(text))]
    if not (single := [clue for clue in said if len(clue[2]) == 1]):
        return None
    kind, text, sexes = next((clue for clue in single if _is_plain(clue[1])), single[0])
    sign = f"its {kind} says '{text[:80]}'"
    if against := next((clue for clue in (said[0], *single) if clue[2] != sexes), None):
        return OneSex(min(sexes), f"{sign} and its {against[0]} '{against[1][:80]}'", sure=False, contradicted=True)
    return OneSex(min(sexes), sign, _is_plain(text))


def _words(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[a-zA-Z])(?=\d)|(?<=\d)(?=[a-zA-Z])", " ", text[:500])
    return spaced.casefold().replace("_", " ").strip()


def _sexes_in(text: str) -> set[str]:
    words = _words(text)
    return set(SEXES) if _EVERYONE.search(words) else {sex_of(word) or "" for word in _SEX.findall(words)}


def _is_plain(text: str) -> bool:
    """Whether some phrase says no more than whose figures these are."""
    return any(sex_of(_PLAIN_WORDS.sub("", phrase)) for phrase in re.split(r"[^a-zà-ÿ'’ ]", _words(text)))
