"""Age bands, given by their first ages."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from microsim.epidemiology.arrays import Floats, aligned, numbers, refuse
from microsim.errors import InputError


def exposure(events: ArrayLike, person_years: ArrayLike, name: str) -> tuple[Floats, Floats]:
    """Events and the person-years in which they happened, with age bands on the last axis."""
    events, years = aligned(
        "age band", **{name: numbers(events, name, low=0), "person_years": numbers(person_years, "person_years", low=0)}
    )
    refuse((events > 0) & (years == 0), events, name, "That band has no person-years: join it to its neighbour.")
    return events, years


def in_order(ages: ArrayLike, bands: int) -> tuple[Floats, NDArray[np.intp]]:
    """The bands' first ages from youngest to oldest, and the positions that they came from."""
    starts = numbers(ages, "ages", low=0)
    if starts.shape != (bands,):
        raise InputError(f"`ages` has shape {starts.shape}, for {bands} bands.", "Give the first age of each band.")
    order = starts.argsort()
    starts = starts[order]
    if (repeated := starts[1:][np.diff(starts) == 0]).size:
        raise InputError(f"Two bands start at age {repeated[0]:g}.", "Add them together first.")
    return starts, order


def nearest_with_people(person_years: Floats) -> NDArray[np.intp]:
    """For each band in order of age: itself if it has people, else the next younger that has, else the next older."""
    inhabited = person_years > 0
    younger = np.maximum.accumulate(np.where(inhabited, np.arange(inhabited.shape[-1]), -1), axis=-1)
    return np.where(younger >= 0, younger, inhabited.argmax(-1)[..., None])
