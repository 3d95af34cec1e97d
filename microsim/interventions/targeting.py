"""Sharing out an intervention's places among strata (Triple I 2019, 4.1.6)."""

from collections.abc import Sequence

import numpy as np

from microsim.epidemiology.arrays import Floats, ratio
from microsim.interventions.keys import Intervention

_FIFTHS = {"most_deprived_20": 1, "most_deprived_40": 2}


def allocate(
    intervention: Intervention, places: float | None, people: Floats, eligible: Floats, prevalence: Floats
) -> Floats:
    """The number treated. Arrays are area × age × sex × group, and each area has `places` of its own.

    No area treats more than are eligible in the groups targeted. Under `cap` no stratum does either: its spare places
    go to the others, by the same rule.
    """
    room = eligible * _targeted(intervention, people.shape[-1])
    weights = room if intervention.share_of == "eligible" else people * (room > 0)
    if intervention.targeting == "proportionate_to_need":
        weights = weights * prevalence
    if places is None and intervention.cap:
        return room
    room, weights = (each.reshape(len(people), -1) for each in (room, weights))
    total = np.minimum(room.sum(-1, keepdims=True), np.inf if places is None else places)
    if intervention.cap:
        return _filled(total, weights, room).reshape(people.shape)
    return (weights * ratio(total, weights.sum(-1, keepdims=True), 0.0)).reshape(people.shape)


def check_targeting(intervention: Intervention, groups: Sequence[str]) -> None:
    """Fifths need every group, numbered from the most deprived."""
    if intervention.targeting not in _FIFTHS:
        return
    if len(groups) % 5 or not all(it.isdecimal() and int(it) == rank for rank, it in enumerate(groups, 1)):
        cure = "Use quintiles or deciles numbered from 1, the most deprived, or limit `eligible` to some groups."
        raise intervention.refuse("targeting", f"The groups ({', '.join(groups)}) do not divide into fifths.", cure)


def _targeted(intervention: Intervention, groups: int) -> Floats:
    if intervention.targeting not in _FIFTHS:
        return np.ones(groups)
    return (np.arange(groups) < groups // 5 * _FIFTHS[intervention.targeting]).astype(float)


def _filled(total: Floats, weights: Floats, room: Floats) -> Floats:
    """`min(level × weights, room)`, at the level that makes each row add up to `total`."""
    order = np.argsort(ratio(room, weights, 0.0), axis=-1, kind="stable")
    sorted_room, sorted_weights = (np.take_along_axis(each, order, -1) for each in (room, weights))
    # Supposing that the first k strata are full never overstates the level, and the right k attains it.
    taken, sharing = sorted_room.cumsum(-1) - sorted_room, sorted_weights[:, ::-1].cumsum(-1)[:, ::-1]
    level = ratio(total - taken, sharing, 0.0).max(-1, keepdims=True)
    return np.asarray(np.minimum(level * weights, room))
