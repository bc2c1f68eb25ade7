"""The library's statuses as an enum."""

import re
from enum import EnumType, IntEnum
from typing import TYPE_CHECKING

from . import _core

_MESSAGES = {number: message for _, number, message in _core.statuses()}


class _StatusType(EnumType):
    if TYPE_CHECKING:
        # The members come from the library, so a type checker cannot list them.
        def __getattr__(cls, name: str) -> "Status": ...


class Status(IntEnum, metaclass=_StatusType):
    """``OK``, or the one cause of a row's failure.

    The numbers are those of the C interface, and so are the names, less ``AM_``.

    Examples
    --------
    >>> am.Status(111)
    <Status.PRICE_TOO_LOW: 111>
    >>> am.Status.PRICE_TOO_LOW.message
    'the price is below what zero volatility gives'
    """

    _ignore_ = "_name _number _"
    for _name, _number, _ in _core.statuses():
        vars()[re.sub("(?<=.)(?=[A-Z])", "_", _name).upper()] = _number

    @property
    def message(self) -> str:
        """What the status means."""
        return _MESSAGES[self]
