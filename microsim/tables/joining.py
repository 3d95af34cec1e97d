"""The sheets or files of one table, each under our column names, as one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from microsim.tables.cells import LINE, LINES_PER_PART, Cells, Origin
from microsim.tables.keys import KEYS, SEXES, sex_of
from microsim.tables.naming import Named
from microsim.tables.options import Reading
from microsim.tables.sexes import OneSex, one_sex


@dataclass(frozen=True)
class Joined:
    text: pl.DataFrame
    origin: Origin
    one_sex: OneSex | None
    doubts: list[str]


def join(parts: Sequence[Cells], named: Sequence[Named], options: Reading) -> Joined:
    """Stack the parts. Those that are for different sexes gain a column that says which."""
    origin, texts = parts[0].origin, [each.text for each in named]
    given = options.sex if isinstance(options.sex, list) else [options.sex] * len(parts)
    if len(given) != len(parts):
        problem = f"`sex` lists {len(given)}, but the table has {len(parts)} sheets or files."
        raise options.refuse("sex", problem, "Give one for each, in the same order.")
    whose = [_whose(*each, options) for each in zip(parts, named, given, strict=True)]
    alike = len({one and one.sex for one in whose}) == 1
    doubts = []
    for index, (part, one) in enumerate(zip(parts, whose, strict=True)):
        if one and not (alike and one.sign):
            texts[index] = _with_sex(texts[index], one.sex, options)
            # Beside a part for the other sex, even a passing mention is clear.
            if not one.sure and (one.contradicted or {other and other.sex for other in whose} != set(SEXES)):
                problem = f"Its rows were taken as {one.sex}, as {one.sign}. That is ambiguous."
                doubts.append(str(part.origin.refuse(problem, "Say whose each part is, as in `sex: [male, female]`.")))
    if len(parts) > 1:
        origin = replace(origin, parts=tuple(part.origin for part in parts))
        texts = [_fitted(parts, texts, index) for index in range(len(parts))]
    return Joined(pl.concat(texts) if len(texts) > 1 else texts[0], origin, whose[0] if alike else None, doubts)


def _whose(part: Cells, named: Named, given: str | None, options: Reading) -> OneSex | None:
    if "sex" in named.text.columns:
        if given is not None:
            raise part.origin.refuse("`sex` is given, but the table has its own.", "Choose rows with `where`.")
        return None
    if given is not None:
        return None if given == "both" else OneSex(given)
    spare = [heading for name, heading in named.headings.items() if name not in KEYS]
    return one_sex([("column's name", spare[0]), *part.clues] if len(spare) == 1 and not options.column else part.clues)


def _with_sex(text: pl.DataFrame, sex: str, options: Reading) -> pl.DataFrame:
    if options.column is None and "value" not in text.columns:  # each part may name its values after its sex
        text = text.rename({name: "value" for name in text.columns if sex_of(name) == sex and len(name) > 1})
    return text.with_columns(sex=pl.lit(sex))


def _fitted(parts: Sequence[Cells], texts: Sequence[pl.DataFrame], index: int) -> pl.DataFrame:
    """A part with the first one's columns, and with lines that say which part they are in."""
    part, text, first = parts[index], texts[index], parts[0].origin.place
    if part.delimiter != parts[0].delimiter:
        raise part.origin.refuse(
            f"This is not saved in the same way as {first}.", "Give both one format and delimiter."
        )
    if odd := sorted(set(text.columns) ^ set(texts[0].columns)):
        cure = "Say whose each is, as in `sex: [male, female]`." if "sex" in odd else "Give both the same columns."
        raise part.origin.refuse(f"Of this and {first}, only one has '{odd[0]}'.", cure, part.header)
    return text.select(texts[0].columns).with_columns(pl.col(LINE) + index * LINES_PER_PART)
