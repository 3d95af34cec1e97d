"""What every measure shares: checked arrays on the way in, and a plain float for a single case on the way out."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from microsim.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
# A float for one case and an array for many. Only the input's shape decides which, so no type checker can tell.
Result: TypeAlias = Any


class Estimate(NamedTuple):
    """A measure with its confidence limits and standard error: floats for one case, arrays for many."""

    value: Result
    lower: Result
    upper: Result
    se: Result


def numbers(
    values: ArrayLike, name: str, *, low: float = -np.inf, high: float = np.inf, missing: bool = False
) -> Floats:
    """`values` as finite floats from `low` to `high`. With `missing`, NaN passes too."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"`{name}` is not an array of numbers.", "Give numbers only, in rows of one length.") from None
    refuse(np.isinf(array) if missing else ~np.isfinite(array), array, name, "Give a finite number.")
    refuse(array < low, array, name, f"Give {low:g} or more.")
    refuse(array > high, array, name, f"Give {high:g} or less.")
    return array


def positive(values: ArrayLike, name: str) -> Floats:
    """`values` as finite floats above zero."""
    array = numbers(values, name)
    refuse(array <= 0, array, name, "Give a number above 0.")
    return array


def shares_of_one(values: ArrayLike, name: str) -> Floats:
    """Shares along the last axis, scaled to sum to exactly 1 where rounding left them within 0.02 of it.

    All zeros, as for a stratum with no people, give NaN.
    """
    shares = np.atleast_1d(numbers(values, name, low=0))
    total = shares.sum(-1, keepdims=True)
    if (wrong := total[(total > 0) & (np.abs(total - 1) > 0.0201)]).size:
        raise InputError(f"`{name}` sums to {wrong[0]:g}.", "Give shares that sum to 1, leaving none out.")
    return ratio(shares, total)


def in_front(setting: Floats, array: Floats) -> Floats:
    """A setting, or a range of them, shaped so that its axes come before all those of `array`."""
    return setting.reshape(setting.shape + (1,) * array.ndim)


def refuse(bad: NDArray[np.bool_], array: Floats, name: str, cure: str) -> None:
    """Raise an error that points at the first `bad` element of `array`, if there is one."""
    if bad.any():
        index = tuple(int(position) for position in np.argwhere(bad)[0])
        raise InputError(f"`{name}{list(index) if index else ''}` is {array[index]:g}.", cure)


def broadcast(**arrays: Floats) -> tuple[Floats, ...]:
    """The arrays with one shape, by NumPy's rules."""
    try:
        return tuple(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        raise InputError(f"The shapes do not match: {_shapes(arrays)}.", "Give them the same axes.") from None


def aligned(item: str, /, **arrays: Floats) -> tuple[Floats, ...]:
    """The arrays with one shape. Leading axes broadcast, but each must list every `item` along its last."""
    lengths = {array.shape[-1] if array.ndim else 0 for array in arrays.values()}
    if len(lengths) > 1 or 0 in lengths:
        raise InputError(f"There is not one number for each {item}: {_shapes(arrays)}.", f"Put the {item}s last.")
    return broadcast(**arrays)


def _shapes(arrays: dict[str, Floats]) -> str:
    return ", ".join(f"`{name}` has shape {array.shape}" for name, array in arrays.items())


def ratio(numerator: ArrayLike, denominator: ArrayLike, otherwise: float = np.nan) -> Floats:
    """The quotient, or `otherwise` where the denominator is zero."""
    top, bottom = np.broadcast_arrays(numerator, denominator)
    quotient = np.full(top.shape, otherwise)
    np.divide(top, bottom, out=quotient, where=bottom != 0)
    return quotient


def result(array: ArrayLike) -> Result:
    """A float for one case, an array for many."""
    values = np.asarray(array, dtype=np.float64)
    return values if values.ndim else float(values)


def estimate(value: ArrayLike, lower: ArrayLike, upper: ArrayLike, se: ArrayLike) -> Estimate:
    return Estimate(result(value), result(lower), result(upper), result(se))


def normal_quantile(confidence: float) -> float:
    """The number of standard errors on each side of a two-sided interval: 1.96 for 0.95."""
    from statistics import NormalDist

    if not 0 < confidence < 1:
        raise InputError(f"`confidence` is {confidence}.", "Give a share between 0 and 1, such as 0.95.")
    return NormalDist().inv_cdf(0.5 + confidence / 2)
