"""Warnings from what processes noted as they ran: places left empty, budgets missed and slips in plug-ins."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

from microsim.engine.notes import CHOSEN, ELIGIBLE, NO_AGES, PLACES, Note, Notes
from microsim.engine.shards import Sample
from microsim.models.individual.running.counts import Counts
from microsim.results.summary import BASELINE

TOLERANCE = 0.01
CHANCE_TOLERANCE = 0.05
"""For an intervention file, which gives each person a chance of a place."""


def rounded_up(people: float) -> int:
    """To two figures."""
    unit = 10 ** max(math.floor(math.log10(max(people, 1))) - 1, 0)
    return int(math.ceil(people / unit) * unit)


def shortfalls(notes: Mapping[str, Notes], usual_care: Collection[str], sample: Sample, people: int) -> Iterator[str]:
    """`notes` are by arm, and `people` is the size of the whole run's sample."""
    for arm, noted in notes.items():
        quotas: dict[tuple[str, str], list[int]] = defaultdict(list)
        for note in map(Note._make, sorted(noted)):
            is_repeat = arm != BASELINE and note.process in usual_care
            if note.kind == PLACES and not (note.process.startswith("/") or is_repeat):
                quotas[note.process, note.subject].append(note.year)
            elif note.kind == NO_AGES:
                yield (
                    f"'{note.process}' asks for people.aged({note.subject}), and no one is of those ages. Give the "
                    "youngest age first, and ages from 0 to 110."
                )
        for (process, event), years in quotas.items():
            counts = {
                year: [noted[kind, process, event, year] * sample.scale for kind in (PLACES, ELIGIBLE, CHOSEN)]
                for year in years
            }
            for problem in _missed(counts, TOLERANCE if event else CHANCE_TOLERANCE, sample, people):
                yield f"In arm '{arm}', {sample.area}, '{process}' {problem}"


def _missed(counts: Mapping[int, list[float]], tolerance: float, sample: Sample, people: int) -> Iterator[str]:
    """From the places, the eligible and the chosen in each year, in real people."""
    missed = {year: it for year, it in counts.items() if abs(it[2] - it[0]) > tolerance * it[0]}
    for is_lack in (True, False):
        years = [year for year, it in missed.items() if (it[1] < (1 - tolerance) * it[0]) == is_lack]
        if not years:
            continue
        places, eligible, chosen = missed[years[0]]
        filled = f"filled {chosen:,.0f} of its {places:,.0f} places in {years[0]}"
        filled += f", and missed its number in {len(years) - 1} more years" * (len(years) > 1)
        if is_lack:
            yield f"found too few eligible people: it {filled}. Widen who is eligible, or lower the number or budget."
        else:
            # Each shard fills its own part, so it needs its spare candidates to outnumber their own noise.
            spare = max(eligible / places - 1, 0.05)
            enough = max(1 / tolerance, 9 * sample.shards * (1 + spare) / spare**2, (tolerance > TOLERANCE) * 1600)
            wanted = rounded_up(people * max(enough * sample.scale / places, 2))
            yield (
                f"{filled}. The sample is too small for this number or budget, as each simulated person stands for "
                f"{sample.scale:,.3g}. Simulate about {wanted:,} `people`."
            )


def untreated(arms: Mapping[str, Counts], names: Mapping[str, list[str]], area: str) -> Iterator[str]:
    """Policies that could have acted, by arm, but found no one."""
    for arm, policies in names.items():
        for name in policies:
            if f"{name}.treated" in arms[arm].events and not arms[arm].row("event", f"{name}.treated").any():
                yield f"In arm '{arm}', {area}, '{name}' treated no one. Check `where`, or simulate more `people`."
