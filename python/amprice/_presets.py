"""The methods of pricing."""

import sys
from dataclasses import dataclass
from numbers import Integral
from typing import Literal, TypeAlias

from ._core import Pricer, RefusalError
from ._elements import shown
from ._status import Status

_PRESETS = {"fast": 0, "accurate": 1, "precise": 2}


@dataclass(frozen=True)
class Paper:
    """Chen and Zhang's scheme as published, to pass as `preset`.

    It promises no accuracy, and takes no dividends, curves or exercise windows, and neither Heston's nor Bates's model.

    Parameters
    ----------
    order : int
        Of the Hermite expansion, from 1 to 4.
    steps : int
        Of the trapezoid recursion, from 2 to 1000.

    Examples
    --------
    >>> round(am.price("put", 40, 40, 0.5833, 0.0488, 0.2, preset=am.Paper(2, 100)), 3)
    1.991
    """

    order: int
    steps: int

    def __post_init__(self) -> None:
        for name in ("order", "steps"):
            count = getattr(self, name)
            if not isinstance(count, Integral) or isinstance(count, bool):
                raise TypeError(f"{name}={shown(count)}: expected an integer")
            object.__setattr__(self, name, int(count))
        order, steps = (min(max(count, 0), sys.maxsize) for count in (self.order, self.steps))
        try:
            Pricer("Gbm", [0], paper=(order, steps))
        except RefusalError as refusal:
            raise ValueError(f"{self!r}: {Status(*refusal.args).message}") from None


Preset: TypeAlias = Literal["fast", "accurate", "precise"] | Paper


def method(preset: object) -> tuple[int, tuple[int, int] | None]:
    """Give the preset's number, and the order and the steps of any scheme that takes its place."""
    if isinstance(preset, str) and preset in _PRESETS:
        return _PRESETS[preset], None
    if isinstance(preset, Paper):
        return _PRESETS["accurate"], (preset.order, preset.steps)
    raise ValueError(f'preset={shown(preset)}: expected "fast", "accurate", "precise" or a Paper')
