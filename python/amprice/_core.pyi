from collections.abc import Sequence
from typing import ClassVar, final

import numpy as np
from numpy.typing import NDArray

VERSION: str
MOST_QUOTES: int

class RefusalError(Exception): ...

@final
class Question:
    PRICE: ClassVar[Question]
    GREEKS: ClassVar[Question]
    RISK: ClassVar[Question]
    BOUNDARY: ClassVar[Question]
    IMPLIED_VOL: ClassVar[Question]
    IMPLIED_YIELD: ClassVar[Question]
    @property
    def outputs(self) -> int: ...

@final
class Stop:
    def request(self) -> None: ...

@final
class Surface:
    def vol(
        self, strikes: NDArray[np.float64], maturities: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], NDArray[np.int32]]: ...
    def forward(self, maturities: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.int32]]: ...
    def dividend_yield(self, maturities: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.int32]]: ...
    def expiries(self) -> list[tuple[list[float], bool, list[int], list[int]]]: ...
    def invalid_lines(self) -> int: ...

@final
class Pricer:
    def __new__(
        cls,
        name: str,
        parameters: Sequence[float],
        preset: int = 1,
        paper: tuple[int, int] | None = None,
        *,
        dividends: Sequence[tuple[float, ...]] = ...,
        escrowed: bool = False,
        rate: Sequence[tuple[float, ...]] = ...,
        dividend_yield: Sequence[tuple[float, ...]] = ...,
        volatility_curve: Sequence[tuple[float, ...]] = ...,
        exercise: Sequence[tuple[float, ...]] | None = None,
    ) -> Pricer: ...
    def row(self, question: Question, side: int, numbers: Sequence[float]) -> tuple[list[float], int]: ...
    def rows(
        self,
        question: Question,
        count: int,
        sides: NDArray[np.uint8],
        columns: Sequence[NDArray[np.float64]],
        stop: Stop,
    ) -> tuple[NDArray[np.float64], NDArray[np.int32]]: ...
    def fit_surface(self, count: int, sides: NDArray[np.uint8], columns: Sequence[NDArray[np.float64]]) -> Surface: ...
    def calibrate(
        self,
        count: int,
        sides: NDArray[np.uint8],
        columns: Sequence[NDArray[np.float64]],
        fixed: Sequence[str],
        stop: Stop,
    ) -> tuple[list[tuple[float, bool]], float, bool, list[float], int]: ...

def cores() -> int: ...
def statuses() -> list[tuple[str, int, str]]: ...
