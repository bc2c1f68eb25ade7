"""Term structures."""

from dataclasses import dataclass

from ._entries import entries
from ._numbers import named_number
from ._types import Pillars, Time


@dataclass(frozen=True, init=False, eq=False)
class Curve:
    """Zero rates or volatility factors at times.

    As `rate` or `dividend_yield` the values are continuously compounded zero rates, and time * value is linear between
    pillars. As `volatility_curve` they multiply the model's sigma, and time * value^2 is linear. The last forward goes
    on. A curve is immutable.

    Parameters
    ----------
    pillars : dict, pandas Series or list of pairs
        ``{time: value}``, in any order. A time is in years, or a date for calls that have `today`. It must be after
        today.

    Examples
    --------
    >>> rates = am.Curve({"2026-04-02": 0.043, "2027-01-02": 0.039})
    >>> round(am.price("put", 100, 100, "2026-09-18", rates, 0.3, today="2026-01-02"), 3)
    8.837
    """

    pillars: tuple[tuple[Time, float], ...]

    def __init__(self, pillars: Pillars) -> None:
        given = entries("Curve", pillars, "(time, value)", (2,))
        if not given:
            raise ValueError("a Curve needs at least one pillar")
        checked = tuple((time, named_number(f"Curve's value at {time}", value)) for time, value in given)
        object.__setattr__(self, "pillars", checked)

    def __eq__(self, other: object) -> bool:
        return set(self.pillars) == set(other.pillars) if isinstance(other, Curve) else NotImplemented

    def __hash__(self) -> int:
        return hash(frozenset(self.pillars))
