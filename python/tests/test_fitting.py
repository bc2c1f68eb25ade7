"""Surfaces and calibrations, on made-up quotes."""

import pickle
from datetime import date, timedelta

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import amprice as am

TODAY = date(2026, 1, 2)
RATES = am.Curve({"2026-04-02": 0.043, "2027-01-02": 0.039})
TERMS = {"today": TODAY, "dividends": {"2026-03-13": 0.6, "2026-06-12": 0.6}}
BORROW = 0.015


def smile(strike):
    return 0.28 - 0.15 * np.log(np.divide(strike, 100))


def made_up_chain(**terms):
    expiries = [TODAY + timedelta(days) for days in (73, 219)]
    index = pd.MultiIndex.from_product([["P", "C"], range(75, 130, 5), expiries], names=["side", "strike", "expiry"])
    chain = index.to_frame(index=False)
    prices = am.price(*options(chain), smile(chain.strike), dividend_yield=BORROW, **TERMS, **terms)
    return chain.assign(bid=prices - 0.005, ask=prices + 0.005)


def options(chain):
    return chain.side, 100, chain.strike, chain.expiry, RATES


def fit(chain, **terms):
    return am.fit_surface(*options(chain), chain.bid, chain.ask, **TERMS, **terms)


@pytest.mark.parametrize("terms", [{}, {"escrowed": True}])
def test_a_surface_gives_back_the_borrow_the_smile_and_the_prices(terms):
    chain = made_up_chain(**terms)
    surface = pickle.loads(pickle.dumps(fit(chain, **terms)))
    sigmas, borrows = surface.vol(chain.strike, chain.expiry), surface.dividend_yield(chain.expiry)
    assert sigmas == pytest.approx(smile(chain.strike), abs=2e-3)
    assert borrows == pytest.approx(BORROW, abs=5e-4)
    prices = am.price(*options(chain), sigmas, dividend_yield=borrows, **TERMS, **terms)
    assert ((chain.bid <= prices) & (prices <= chain.ask)).all()
    assert [(it.used, it.inside, it.dropped) for it in surface.expiries] == [(11, 11, 0)] * 2


def test_bad_lines_are_counted_by_cause():
    chain = made_up_chain()
    chain.loc[4, "ask"], chain.loc[6, "bid"], chain.loc[1, "side"], chain.loc[3, "expiry"] = None, 9, "straddle", None
    surface = fit(pd.concat([chain, chain[8:9], chain[8:9]]))
    first = pd.DataFrame(surface.expiries).iloc[0]
    assert (first.maturity, first.dropped, first.blank, first.crossed, first.repeated) == (0.2, 4, 1, 1, 2)
    assert (first.used + first.redundant, first.yield_implied, surface.invalid_lines) == (20, True, 2)
    assert repr(surface).endswith("6 dropped>")


def test_a_surfaces_methods_broadcast_and_treat_bad_rows_as_price_does():
    surface = fit(made_up_chain())
    table = surface.vol([[90], [110]], ["2026-03-16", 0.5, timedelta(days=730)])
    assert table.shape == (2, 3)
    assert type(surface.vol(110, 0.5)) is float
    assert table[1, 1] == surface.vol(110, 0.5)
    assert surface.forward(0) == 100
    assert surface.forward([]).shape == (0,)
    with pytest.warns(RuntimeWarning, match="1 x STRIKE_NEGATIVE"):
        assert np.isnan(surface.vol([100, -1], 1)).tolist() == [False, True]
    with pytest.raises(ValueError, match="maturity=-1"):
        surface.dividend_yield(-1)
    assert np.isnan(surface.forward(None, errors="ignore"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bid": 5}, "no quote of the chain"),
        ({"strike": []}, "no quotes"),
        ({"strike": np.full(250_001, 95)}, "over 250,000"),
        ({"spot": [100, 101]}, "one spot"),
        ({"dividend_yield": am.Curve({1: 0.01})}, "no curve of either"),
        ({"preset": am.Paper(2, 20)}, "paper engine"),
    ],
)
def test_a_chain_that_cannot_be_fitted_raises(change, message):
    given = {"side": "put", "spot": 100, "strike": 95, "maturity": 1, "rate": 0.04, "bid": 4, "ask": 4.1}
    with pytest.raises(ValueError, match=message):
        am.fit_surface(**given | change)


def test_the_plot_has_each_expirys_bids_and_asks_about_the_fit():
    matplotlib.use("Agg")
    chain = made_up_chain()
    unusable = chain[:1].assign(expiry=date(2026, 5, 1), ask=np.nan)
    figure = pickle.loads(pickle.dumps(fit(pd.concat([chain, unusable])))).plot()
    assert [len(axes.lines[0].get_xdata()) for axes in figure.axes] == [11, 0, 11]
    asks, bids, fitted = figure.axes[2].lines
    between = np.interp(asks.get_xdata(), *fitted.get_data())
    assert ((bids.get_ydata() < between) & (between < asks.get_ydata())).all()
    assert between == pytest.approx(100 * smile(asks.get_xdata()), abs=0.2)
    pyplot.close(figure)


SIDES, MATURITIES = ["put"] * 3 + ["call"] * 3, np.array([[0.2], [1.0]])
CONTRACTS = SIDES, 100, 100 * np.exp(np.linspace(-0.3, 0.2, 6) * MATURITIES**0.5), MATURITIES, 0.05


def test_a_calibration_gives_back_the_model():
    terms = {"dividends": {0.15: 1}, "dividend_yield": [[0.01], [0.02]]}
    prices = am.price(*CONTRACTS, am.Merton(0.2, 1.2, -0.15, 0.2), **terms)
    prices[0, 1] = np.nan
    found = am.calibrate(*CONTRACTS, prices, am.Merton(0.3, 1.2, 0, 0.1), weights=2, fixed="lambda", **terms)
    found = pickle.loads(pickle.dumps(found))
    assert (found.converged, found.on_bound, found.status, found.model.lambda_) == (True, (), am.Status.OK, 1.2)
    assert (found.model.sigma, found.model.mu_j, found.model.sigma_j) == pytest.approx((0.2, -0.15, 0.2), abs=1e-3)
    assert found.residuals == pytest.approx(am.price(*CONTRACTS, found.model, **terms) - prices, abs=1e-4, nan_ok=True)
    assert found.rmse == pytest.approx(2 * np.sqrt(np.nanmean(found.residuals**2)))


def test_a_calibration_names_the_parameters_on_a_bound():
    rising = am.price(*CONTRACTS, am.Merton(0.2, 1, 0.15, 0.05))
    assert am.calibrate(*CONTRACTS, rising, am.Cev(2, 1)).on_bound == ("alpha",)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"weights": [1, -1]}, "weights=-1 in row 1"),
        ({"strike": [90, -5]}, "strike=-5 in row 1"),
        ({"price": [3, None]}, "fewer than free parameters"),
        ({"fixed": ["rho"]}, "parameters are sigma, alpha"),
        ({"model": 0.2}, "expected a Model"),
    ],
)
def test_a_calibration_refuses_bad_input(change, message):
    given = {"side": "put", "spot": 100, "strike": [90, 100], "maturity": 1, "rate": 0.04, "price": [3, 7]}
    with pytest.raises((TypeError, ValueError), match=message):
        am.calibrate(**given | {"model": am.Cev(0.3, 2)} | change)


def test_an_inaccurate_calibration_warns():
    hopeless = "put", 40, 40, 1000, -0.2, 5, am.Gbm(0.2)
    with pytest.warns(RuntimeWarning, match="could not confirm"):
        assert am.calibrate(*hopeless, dividend_yield=-0.4, fixed="sigma").status == am.Status.INACCURATE
