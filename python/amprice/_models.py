"""The models. Time is in years, r is the rate and q the dividend yield."""

from dataclasses import dataclass

from ._core import Pricer, RefusalError
from ._numbers import named_number
from ._status import Status


@dataclass(frozen=True)
class Model:
    """The base of the models, for annotations and ``isinstance``.

    A model is immutable, and its constructor raises ``ValueError`` if a parameter is out of range.
    ``dataclasses.replace`` gives one with other parameters.

    Examples
    --------
    >>> am.Cev(0.6, alpha=3)
    Traceback (most recent call last):
    ValueError: Cev(sigma=0.6, alpha=3.0): CEV's alpha must be from -8 to 2
    """

    def __post_init__(self) -> None:
        for name in _signature(self)[1]:
            object.__setattr__(self, name, named_number(name, getattr(self, name)))
        try:
            Pricer(*description(self))
        except RefusalError as refusal:
            raise ValueError(f"{self!r}: {Status(*refusal.args).message}") from None


def description(model: Model) -> tuple[str, list[float]]:
    """Give the name and the parameters by which the library knows the model."""
    name, parameters = _signature(model)
    return name, [getattr(model, parameter) for parameter in parameters]


def parameter_names(model: Model) -> tuple[str, ...]:
    """Give the fields that are the model's parameters, in the library's order."""
    return _signature(model)[1]


def _signature(model: Model) -> tuple[str, tuple[str, ...]]:
    """Look past a user's subclass, which may have more fields."""
    own: type[Model] = next(base for base in type(model).__mro__ if base.__module__ == __name__)
    return own.__name__, own.__match_args__


@dataclass(frozen=True)
class Gbm(Model):
    """Black-Scholes: dS = (r - q) S dt + sigma S dW.

    A number or an array in a model's place means the same.

    Parameters
    ----------
    sigma : float
        The annual volatility, where 0.2 is 20%. It may be 0.
    """

    sigma: float


@dataclass(frozen=True)
class Cev(Model):
    """Constant elasticity of variance: dS = (r - q) S dt + sigma S^(alpha / 2) dW, absorbed at zero.

    Parameters
    ----------
    sigma : float
        Not negative.
    alpha : float
        From -8, through 0 for a constant absolute volatility, to 2 for Black-Scholes.
    """

    sigma: float
    alpha: float


@dataclass(frozen=True)
class Nmr(Model):
    """Nonlinear mean reversion: dS = (a / S + b + c S + v S^2) dt + sigma S^gamma dW.

    It takes no dividends and no yield.

    Parameters
    ----------
    a, b, c, v : float
        The drift's coefficients.
    sigma, gamma : float
        Not negative.
    """

    a: float
    b: float
    c: float
    v: float
    sigma: float
    gamma: float


@dataclass(frozen=True)
class Dmr(Model):
    """Double mean reversion: dS = beta (y - S) dt + sigma sqrt(S) dW.

    The mean level follows dy = xi (alpha - y) dt + kappa sqrt(y) dU, with U independent of W. It takes no dividends and
    no yield.

    Parameters
    ----------
    beta, sigma, xi, alpha, kappa : float
        Not negative.
    y0 : float
        Today's mean level, not negative.
    """

    beta: float
    sigma: float
    xi: float
    alpha: float
    kappa: float
    y0: float


@dataclass(frozen=True)
class Merton(Model):
    """Black-Scholes with jumps whose logarithm is normal.

    Parameters
    ----------
    sigma : float
        The volatility between jumps.
    lambda_ : float
        Jumps a year.
    mu_j, sigma_j : float
        The mean and the standard deviation of the log jump.
    """

    sigma: float
    lambda_: float
    mu_j: float
    sigma_j: float


@dataclass(frozen=True)
class Kou(Model):
    """Black-Scholes with jumps whose logarithm is double-exponential.

    Parameters
    ----------
    sigma : float
        The volatility between jumps.
    lambda_ : float
        Jumps a year.
    p : float
        The probability that a jump is upward.
    eta_up, eta_down : float
        One over the mean size of an upward and of a downward log jump. They must be above 1 and above 0.
    """

    sigma: float
    lambda_: float
    p: float
    eta_up: float
    eta_down: float


@dataclass(frozen=True)
class Heston(Model):
    """Heston's model: dS = (r - q) S dt + sqrt(v) S dW, and dv = kappa (theta - v) dt + xi sqrt(v) dU.

    Its sigma, for vega and implied volatility, is the root of `v0`.

    Parameters
    ----------
    v0, kappa, theta, xi : float
        Not negative. They need not meet the Feller condition.
    rho : float
        The correlation of W and U.
    """

    v0: float
    kappa: float
    theta: float
    xi: float
    rho: float


@dataclass(frozen=True)
class Bates(Model):
    """Heston's model with Merton's jumps.

    Parameters
    ----------
    v0, kappa, theta, xi, rho : float
        As for `Heston`.
    lambda_, mu_j, sigma_j : float
        As for `Merton`.
    """

    v0: float
    kappa: float
    theta: float
    xi: float
    rho: float
    lambda_: float
    mu_j: float
    sigma_j: float
