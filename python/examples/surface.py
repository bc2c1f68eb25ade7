"""Fits a surface to a made-up chain, and draws it.

Usage: surface.py PICTURE
"""

import sys

import numpy as np
from matplotlib import rcParams

import amprice as am

SPOT, RATE, BORROW = 100.0, 0.04, 0.01
DIVIDENDS = {0.06 + quarter / 4: 0.6 for quarter in range(4)}


def main(picture: str) -> None:
    """Quote prices under Bates's model with noise and spreads, in whole cents. Two lines are stale."""
    side, maturity = np.array(["put", "call"])[:, None, None], np.array([[30], [91], [365]]) / 365
    strike = np.round(2 * SPOT * np.exp(np.linspace(-0.75, 0.4, 36) * maturity**0.5)) / 2
    options = side, SPOT, strike, maturity, RATE
    model = am.Bates(0.05, 2, 0.06, 0.8, -0.6, 0.4, -0.12, 0.15)
    price = am.price(*options, model, dividend_yield=BORROW, dividends=DIVIDENDS, preset="fast")
    half_spread = 0.015 + 0.02 * price
    mid = price + half_spread * np.random.default_rng(1).uniform(-0.5, 0.5, price.shape)
    mid[0, 1, 14] *= 1.4
    mid[1, 2, 28] *= 0.6
    bid, ask = np.maximum(np.floor(100 * (mid - half_spread)), 0) / 100, np.ceil(100 * (mid + half_spread)) / 100

    surface = am.fit_surface(*options, bid, ask, dividends=DIVIDENDS)
    print(surface)
    # These keep an SVG file small, and the same from run to run.
    rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "amprice"})
    surface.plot().savefig(picture, metadata={"Date": None} if picture.endswith(".svg") else None)


if __name__ == "__main__":
    main(*sys.argv[1:])
