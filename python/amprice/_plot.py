"""Draws a surface beside the quotes that it was fitted to."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._core import Pricer, Question, Stop
from ._types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ._surface import Expiry, Surface

_PANEL_INCHES = 4.0, 2.9
_CURVE_POINTS = 200
# The fit is drawn past the quotes by this share of their range.
_MARGIN = 0.05


class Chain(NamedTuple):
    """The quotes of a fit, with an entry for each in every array."""

    # The keywords of the fit's Pricer.
    lists: dict[str, Any]
    side: NDArray[np.uint8]
    spot: Floats
    strike: Floats
    maturity: Floats
    rate: Floats
    dividend_yield: Floats
    bid: Floats
    ask: Floats


def draw(surface: "Surface", chain: Chain) -> "Figure":
    """Give each expiry a panel."""
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError('Surface.plot needs matplotlib: pip install "amprice[plot]"') from error
    expiries = surface.expiries
    across = len(expiries) if len(expiries) <= 3 else math.ceil(math.sqrt(len(expiries)))
    down = math.ceil(len(expiries) / across)
    figure = pyplot.figure(figsize=(across * _PANEL_INCHES[0], down * _PANEL_INCHES[1]), layout="constrained")
    for number, expiry in enumerate(expiries, 1):
        _panel(figure.add_subplot(down, across, number), surface, expiry, chain)
    figure.axes[0].legend(fontsize="small")
    figure.supxlabel("strike", fontsize="medium")
    figure.supylabel("volatility, %", fontsize="medium")
    return figure


def _panel(axes: "Axes", surface: "Surface", expiry: "Expiry", chain: Chain) -> None:
    is_quoted = (chain.maturity == expiry.maturity) & (chain.ask >= np.nan_to_num(chain.bid)) & (chain.strike > 0)
    is_outer = is_quoted & ((chain.side == 1) == (chain.strike >= chain.spot))
    rows = np.flatnonzero(is_outer | (is_quoted & ~np.isin(chain.strike, chain.strike[is_outer])))
    rows = rows[np.argsort(chain.strike[rows])]
    strikes, bids, asks = chain.strike[rows], *(_implied(chain, rows, it, expiry) for it in (chain.bid, chain.ask))

    # The view is that of the strikes with a bid, since an ask of one tick can lie at any volatility.
    bid_for = strikes[np.isfinite(bids)]
    low, high = (bid_for.min(), bid_for.max()) if bid_for.size else (0.8 * expiry.forward, 1.2 * expiry.forward)
    margin = _MARGIN * (high - low or expiry.forward)
    grid = np.linspace(max(low - margin, low / 2), high + margin, _CURVE_POINTS)
    is_shown = (grid[0] <= strikes) & (strikes <= grid[-1])
    axes.plot(strikes[is_shown], 100 * asks[is_shown], "v", color="tab:red", markersize=2.5, label="ask")
    axes.plot(strikes[is_shown], 100 * bids[is_shown], "^", color="tab:blue", markersize=2.5, label="bid")
    axes.plot(
        grid, 100 * surface.vol(grid, expiry.maturity, errors="ignore"), color="black", linewidth=0.8, label="fit"
    )
    borrow = f"borrow {expiry.dividend_yield:.2%}" + ("" if expiry.yield_implied else " (not implied)")
    axes.set_title(
        f"{365 * expiry.maturity:.4g} days, {borrow}, {expiry.inside} of {expiry.used} inside", fontsize="small"
    )


def _implied(chain: Chain, rows: NDArray[np.intp], prices: Floats, expiry: "Expiry") -> Floats:
    """Give the volatility of each row's price, or NaN."""
    terms = [it[rows] for it in (chain.spot, chain.strike, chain.maturity, chain.rate)]
    columns = [*terms, np.array([expiry.dividend_yield]), prices[rows]]
    return Pricer("Gbm", [0], **chain.lists).rows(Question.IMPLIED_VOL, rows.size, chain.side[rows], columns, Stop())[0]
