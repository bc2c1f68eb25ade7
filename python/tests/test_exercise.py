"""European, Bermudan and late-start exercise. The put is QuantLib's first example."""

import datetime
import math

import numpy as np
import pandas as pd
import pytest

import amprice as am

PUT = ("put", 36, 40, 1, 0.06, 0.2)
# Black and Scholes's formula, and finite differences with exercise after 92, 184 and 276 days.
EUROPEAN, BERMUDAN = 3.8443078, 4.3607772
DAYS = [92, 184, 276]


def test_a_european_price_may_be_below_the_payoff_and_has_a_volatility():
    for spelling in ("european", "European", []):
        assert am.price(*PUT, exercise=spelling) == pytest.approx(EUROPEAN, abs=1e-7)
    assert am.implied_vol(*PUT[:5], [EUROPEAN], exercise="european") == pytest.approx([0.2], abs=1e-6)
    assert am.greeks(*PUT, exercise="european").european == pytest.approx(EUROPEAN, abs=1e-7)


def test_times_pairs_and_dates_in_any_order_are_one_list():
    today, years = datetime.date(2026, 5, 15), np.array(DAYS) / 365
    dates = [today + datetime.timedelta(days) for days in DAYS]
    for given in (
        years,
        list(years[::-1]),
        np.c_[years, years],
        pd.Series(dates),
        [dates[0], (years[1],) * 2, dates[2]],
    ):
        assert am.price(*PUT, exercise=given, today=today) == pytest.approx(BERMUDAN, abs=4e-5)


def test_a_late_start_has_no_boundary_before_it():
    late = am.boundary("put", [0.25, 0.75], *PUT[2:], exercise=[(0.5, math.inf)])
    assert late == pytest.approx([0, am.boundary("put", 0.75, *PUT[2:])], abs=0.08)


def test_european_quotes_are_fitted_as_such():
    sides, strikes = np.array([["put"], ["call"]]), np.arange(70, 131, 5)
    prices = am.price(sides, 100, strikes, 1, 0.08, 0.25, exercise="european")
    fit = am.calibrate(sides, 100, strikes, 1, 0.08, prices, am.Gbm(0.4), exercise="european")
    surface = am.fit_surface(sides, 100, strikes, 1, 0.08, prices - 0.01, prices + 0.01, exercise="european")
    assert [fit.model.sigma, *surface.vol([85, 110], 1)] == pytest.approx([0.25] * 3, abs=1e-3)
    assert surface.expiries[0].dropped == 0


@pytest.mark.parametrize(
    ("given", "kind", "words"),
    [
        ("bermudan", ValueError, 'expected "american", "european"'),
        (0.5, TypeError, "exercise=0.5"),
        ([(0.1, 0.2, 0.3)], TypeError, "in row 0"),
        ([(0.4, 0.6), (0.1, 0.5)], ValueError, "in row 0: the exercise windows must ascend"),
        ([0.1, math.nan], ValueError, "NaN"),
    ],
)
def test_an_invalid_list_raises_and_names_its_entry(given, kind, words):
    with pytest.raises(kind, match=words):
        am.price(*PUT, exercise=given)
