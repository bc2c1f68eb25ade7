"""The named tuples that the functions return. Each field is a float, or an array with an entry for each row."""

from typing import Generic, NamedTuple, TypeVar

T = TypeVar("T")


class Greeks(NamedTuple, Generic[T]):
    """A price and its derivatives. None is scaled to a percentage point or a day.

    Attributes
    ----------
    price, european
        The price with early exercise, and without.
    delta, gamma
        The first and second derivatives in the spot.
    theta
        Per year of calendar time, as ex-dates and pillars come nearer with the expiry.
    vega
        Per unit of the model's sigma; under Heston and Bates, of the root of v0.
    rho, dividend_rho
        Per unit of the rate and of the dividend yield. A curve shifts in parallel.
    """

    price: T
    european: T
    delta: T
    gamma: T
    theta: T
    vega: T
    rho: T
    dividend_rho: T


class Risk(NamedTuple, Generic[T]):
    """The fields of `Greeks`, then those of second order and the risk of the dividends.

    Attributes
    ----------
    vanna, volga
        Delta's and vega's change per unit of the model's sigma.
    charm
        Delta's change per year of calendar time.
    dividend_risk
        The price's change per unit of a factor on all the discrete dividends.
    """

    price: T
    european: T
    delta: T
    gamma: T
    theta: T
    vega: T
    rho: T
    dividend_rho: T
    vanna: T
    volga: T
    charm: T
    dividend_risk: T

    @property
    def greeks(self) -> Greeks[T]:
        """The fields that `Greeks` has."""
        return Greeks._make(self[: len(Greeks._fields)])


class ImpliedYield(NamedTuple, Generic[T]):
    """What a put and a call of one strike imply.

    Attributes
    ----------
    sigma
        The model's sigma.
    dividend_yield
        On top of any dividends and yield curve, so it is the cost of borrowing the stock.
    """

    sigma: T
    dividend_yield: T
