"""American option prices, Greeks, exercise boundaries and implied volatilities, on scalars or arrays.

Examples
--------
>>> import amprice as am
>>> am.price("put", 40, [35, 40, 45], 0.5833, 0.0488, 0.2).round(3)
array([0.433, 1.99 , 5.267])
"""

from ._calibration import Fit, calibrate
from ._core import VERSION as _VERSION
from ._curve import Curve
from ._functions import boundary, greeks, implied_vol, implied_yield, price, risk
from ._models import Bates, Cev, Dmr, Gbm, Heston, Kou, Merton, Model, Nmr
from ._presets import Paper
from ._results import Greeks, ImpliedYield, Risk
from ._status import Status
from ._surface import Expiry, Surface, fit_surface

__version__ = _VERSION

__all__ = [
    "Bates",
    "Cev",
    "Curve",
    "Dmr",
    "Expiry",
    "Fit",
    "Gbm",
    "Greeks",
    "Heston",
    "ImpliedYield",
    "Kou",
    "Merton",
    "Model",
    "Nmr",
    "Paper",
    "Risk",
    "Status",
    "Surface",
    "boundary",
    "calibrate",
    "fit_surface",
    "greeks",
    "implied_vol",
    "implied_yield",
    "price",
    "risk",
]
