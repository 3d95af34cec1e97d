"""From cells to tidy rows: one value a row, our labels, and no totals."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import polars as pl

from microsim.errors import nearest
from microsim.tables.cells import LINE, Cells, Origin
from microsim.tables.joining import join
from microsim.tables.keys import KEYS, SEXES, band_of, column_name, fold, is_total, plain, sex_of
from microsim.tables.naming import Named, name_columns
from microsim.tables.numbers import Numbers, parse_numbers
from microsim.tables.options import Reading
from microsim.tables.rows import Rows
from microsim.tables.totals import drop_totals

_DEPRIVATION = re.compile(r"(^|_)([sw]?imd\d*|nimdm|deprivation|carstairs|townsend|quintile|decile)(_|$)")


def tidy(parts: Sequence[Cells], options: Reading) -> Rows:
    """The rows of one page, or of several sheets or files that are joined."""
    named = [_long(part, options) for part in parts]
    joined = join(parts, named, options)
    text, origin, doubts = joined.text, joined.origin, joined.doubts
    written, delimiter = named[0].headings, parts[0].delimiter
    ours = {column_name(heading): name for name, heading in written.items()} | {name: name for name in text.columns}

    def find(name: str) -> str:
        if ours.get(column_name(name)) not in text.columns:
            raise origin.refuse(f"There is no column '{name}'.", nearest(name, set(text.columns) - {LINE}))
        return ours[column_name(name)]

    codes = {find(name): {fold(a): plain(b) for a, b in pairs.items()} for name, pairs in options.recode.items()}
    for name in codes:
        text = _map(text, name, lambda cell, pairs=codes[name]: pairs.get(fold(cell), cell))  # type: ignore[misc]
    # Before `where`, which could hide how long the scale is; so `where` speaks of groups in our order.
    if "group" in text.columns:
        text = _order_groups(text, written.get("group", "group"), options.most_deprived, origin)
    elif options.most_deprived is not None:
        raise origin.refuse("`most_deprived` is given, but there is no column 'group'.", "Name it with `columns`.")
    pinned = set()
    for given, wanted in options.where.items():
        name, choices = find(given), wanted if isinstance(wanted, list) else [wanted]
        text = _keep(text, name, [codes.get(name, {}).get(fold(one), plain(one)) for one in choices], origin)
        if len(choices) == 1:
            pinned |= {name, f"{name}_end"}
    filters = {column_name(name) for name in options.where}
    ignored = {find(str(name)) for name in options.ignore if column_name(name) in filters}
    text = drop_totals(text.drop(ignored) if ignored else text, origin)
    if "sex" in text.columns:
        text = _name_sexes(text, origin)
    if "dose" in text.columns and (options.decimal == "," or text["dose"].str.contains(r",| $").any()):
        text = _plain_doses(text, parse_numbers(text, "dose", options.decimal, delimiter, origin), doubts)
    return Rows(
        text=text,
        origin=origin,
        delimiter=delimiter,
        decimal=options.decimal,
        suppressed=options.suppressed,
        pinned=frozenset(pinned),
        headings=written,
        titles="\n".join(part.titles for part in parts),
        had_row_numbers=any(each.had_row_numbers for each in named),
        one_sex=joined.one_sex,
        doubts=doubts,
    )


def _long(cells: Cells, options: Reading) -> Named:
    if cells.body.is_empty():
        raise cells.origin.refuse("The table has no rows.", "Put at least one row under the column names.")
    named = name_columns(cells, options)
    return replace(named, text=_lengthen(named.text, named.headings, options, cells.origin))


def _plain_doses(text: pl.DataFrame, doses: Numbers, doubts: list[str]) -> pl.DataFrame:
    """Doses are labels that models read as numbers, so they must have a decimal point and no other mark."""
    doubts += filter(None, [doses.doubt])
    return text.with_columns(dose=pl.Series(doses.values, nan_to_null=True).cast(pl.String).fill_null(text["dose"]))


def _map(text: pl.DataFrame, name: str, change: Callable[[str], str]) -> pl.DataFrame:
    changes = {cell: new for cell in text[name].unique() if (new := change(cell)) != cell}
    return text.with_columns(text[name].replace(changes)) if changes else text


def _line_of(text: pl.DataFrame, name: str, cell: str) -> int:
    return int(text[LINE].filter(text[name] == cell)[0])


def _lengthen(text: pl.DataFrame, written: dict[str, str], options: Reading, origin: Origin) -> pl.DataFrame:
    """A table with a column for each year, age or sex, as one with a row for each."""
    filters = {column_name(name) for name in (*options.where, *options.recode)}
    spare = {
        name: plain(heading if column_name(heading) == name else name)
        for name, heading in written.items()
        if name not in KEYS and name not in filters and column_name(heading) not in filters
    }
    if options.across is not None:
        key, wide = column_name(options.across), list(spare)
        if key in written or "value" in written or not wide:
            problem = f"`across: {key}` does not fit a table with the columns {', '.join(written)}."
            raise origin.refuse(problem, "Remove it: it is for tables with one column for each value of a key.")
    elif "value" in written or column_name(options.column or "") in written:
        return text
    else:
        key, wide = _wide_key(spare, set(written))
        if not wide:
            return text
    fixed = [name for name in text.columns if name not in wide]
    long = text.unpivot(wide, index=fixed, variable_name=key, value_name="value")
    return long.with_columns(long[key].replace(spare)).sort(LINE, maintain_order=True)


def _wide_key(headings: dict[str, str], taken: set[str]) -> tuple[str, list[str]]:
    bands = {name: band for name, text in headings.items() if (band := band_of(re.sub(r"^[xX](?=\d)", "", text)))}
    years = [name for name, band in bands.items() if 1700 <= band[0] <= 2300]
    ages = [name for name, band in bands.items() if band[0] <= 150]
    if all(bands[name][1] is None and "age" not in name for name in ages) and len(ages) <= 20:
        ages = []  # a few lone numbers may as well be groups
    sexes = [name for name, text in headings.items() if sex_of(text)]
    for key, wide in (("year", years), ("sex", sexes), ("age", ages)):
        if key not in taken and len(wide) >= (1 if key == "year" else 2):
            if key != "sex":  # R puts an X before a name that starts with a digit
                headings.update({name: headings[name].lstrip("xX") for name in wide})
            return key, wide + [name for name, text in headings.items() if is_total(text)]
    return "", []


def _keep(text: pl.DataFrame, name: str, wanted: list[str], origin: Origin) -> pl.DataFrame:
    def meaning(cell: str) -> object:
        if name == "sex" and is_total(cell):
            return "total"
        return (name == "sex" and sex_of(cell)) or (name in ("age", "year") and band_of(cell)) or fold(cell)

    present = {cell: meaning(cell) for cell in text[name].unique()}
    meanings = {meaning(one): one for one in wanted}
    for sought, one in meanings.items():
        if sought not in present.values():
            raise origin.refuse(f"`where` finds no row whose {name} is '{one}'.", nearest(one, sorted(present)[:200]))
    if not wanted:
        raise origin.refuse(f"`where` lists no {name}.", "List the values to keep.")
    return text.filter(pl.col(name).is_in([cell for cell in present if present[cell] in meanings]))


def _name_sexes(text: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    sexes = {cell: sex_of(cell) for cell in text["sex"].unique(maintain_order=True)}
    for cell in (cell for cell, sex in sexes.items() if sex is None):
        problem, cure = (
            f"Unknown sex '{cell[:60]}'.",
            "Write female or male, `recode` it, or leave it out with `where`.",
        )
        if plain(cell).isdigit():
            problem = f"Sex is coded as a number ({plain(cell)}), and publishers differ on which is which."
            cure = "Say what the codes mean, as in `recode: {sex: {1: male, 2: female}}`."
        elif not cell:
            problem, cure = "Column 'sex' is empty here.", "Give every row its sex."
        raise origin.refuse(problem, cure, _line_of(text, "sex", cell))
    return text if sexes.keys() <= set(SEXES) else text.with_columns(text["sex"].replace(sexes))


def _order_groups(text: pl.DataFrame, heading: str, declared: int | None, origin: Origin) -> pl.DataFrame:
    """Number a deprivation scale from its most deprived end. Other groupings are left as they are."""
    ranks: dict[str, int] = {}
    ends: dict[str, int] = {}
    for cell in text["group"].unique():
        pattern = r"(?:q|d|quintile|decile|[sw]?imd)? ?(\d{1,3})\W*(?:(most|least) deprived\W*)?"
        if found := re.fullmatch(pattern, fold(cell)):
            ranks[cell] = int(found[1])
            if found[2]:
                ends[found[2]] = ranks[cell]
    if not (declared or ends or (ranks and _DEPRIVATION.search(column_name(heading)))):
        return text
    top = max(ranks.values(), default=1)
    stated = ends.get("most") or ((top if ends["least"] == 1 else 1) if "least" in ends else None)
    most = declared or stated
    if most is None:
        raise origin.refuse(
            f"Column '{heading}' does not say which end of its scale is the most deprived, and publishers differ.",
            f"Add `most_deprived: 1` or `most_deprived: {top}`.",
        )
    if not ranks or most not in (1, top) or stated not in (None, most) or 0 in ranks.values():
        raise origin.refuse(
            f"The most deprived group cannot be {most} among {', '.join(sorted(text['group'].unique())[:12])}.",
            "`most_deprived` is 1 or the highest number, of groups numbered from 1. `recode` can number them.",
        )
    return _map(text, "group", lambda c: str(ranks[c] if most == 1 else top + 1 - ranks[c]) if c in ranks else c)
