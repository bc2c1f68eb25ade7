"""Every function, model and list reaches the library with its arguments in the right places."""

from statistics import NormalDist

import numpy as np
import pytest
from pytest import approx
from tables import allowed, columns, contract, market, model, table

import amprice as am

TABLES = [
    "gbm",
    "gbm_dividends",
    "gbm_curves",
    "models_market",
    "cev",
    "nmr",
    "dmr",
    "merton",
    "kou",
    "heston",
    "bates",
]


@pytest.mark.parametrize("name", TABLES)
def test_prices_on_scalars_and_arrays(name):
    for row in table(name)[::4]:
        side, spot, strike, maturity = contract(row)
        one = am.price(side, spot, strike, maturity, model=model(row), **market(row))
        assert type(one) is float
        assert one == approx(row["american"], abs=allowed(row))
        many = am.price([side], spot, strike, [maturity], model=model(row), **market(row))
        assert many == approx([row["american"]], abs=allowed(row))


def test_escrowed_dividends():
    rows = [row for row in table("gbm_dividends") if row["dividend_model"] == "escrowed"]
    assert rows
    for row in rows:
        assert am.price(*contract(row), model=row["p1"], **market(row)) == approx(row["american"], abs=allowed(row))


@pytest.mark.parametrize(
    ("preset", "least", "most"), [("fast", 1e-7, 1e-4), ("accurate", 0, 1e-6), ("precise", 0, 1e-8)]
)
def test_presets_on_a_portfolio(preset, least, most):
    rows = columns(table("gbm_portfolio"))
    terms = {key: rows[key] for key in ("spot", "maturity", "rate", "dividend_yield")}
    prices = am.price("put", strike=100, model=rows["sigma"], preset=preset, **terms)
    assert least < np.max(abs(prices - rows["american"]) / np.maximum(rows["spot"], 100)) <= most


def test_the_papers_scheme():
    rows = columns(table("paper_table1"))
    prices = am.price("put", 40, rows["strike"], rows["maturity"], 0.0488, rows["sigma"], preset=am.Paper(2, 100))
    assert prices == approx(rows["hermite"], abs=1e-3)
    coarse = am.price("put", 40, rows["strike"], rows["maturity"], 0.0488, rows["sigma"], preset=am.Paper(2, 4))
    assert coarse != approx(rows["hermite"], abs=1e-3)


@pytest.mark.parametrize("function", [am.greeks, am.risk])
def test_greeks(function):
    rows = columns(table("gbm_greeks"))
    found = function(*contract(rows), rows["rate"], rows["sigma"], dividend_yield=rows["dividend_yield"])
    assert (abs(found.price - rows["price"]) <= 1e-6 * np.maximum(rows["spot"], rows["strike"])).all()
    for name in ("delta", "gamma", "theta", "vega", "rho", "dividend_rho"):
        floor = {"delta": 0.1, "gamma": 1 / rows["strike"]}.get(name, rows["strike"] / 10)
        assert (abs(getattr(found, name) - rows[name]) <= 2e-3 * (abs(rows[name]) + floor)).all(), name


def test_greeks_of_a_chain_with_bad_rows_between():
    rows = [row for row in table("gbm", ["paper"]) if (row["kind"], row["spot"], row["rate"]) == ("put", 40, 0.0488)]
    rows = columns(sorted(rows, key=lambda row: (row["p1"], row["maturity"])))
    strikes, is_bad = rows["strike"].copy(), np.arange(len(rows["strike"])) % 4 == 1
    strikes[is_bad] = -1
    found = am.greeks("put", 40, strikes, rows["maturity"], 0.0488, rows["p1"], errors="ignore")
    assert np.isnan(np.array(found)[:, is_bad]).all()
    assert found.price[~is_bad] == approx(rows["american"][~is_bad], abs=45e-6)
    assert found.european[~is_bad] == approx(rows["european"][~is_bad], abs=45e-6)


def test_risk_of_a_call_that_is_never_exercised_is_black_and_scholess():
    spot, strike, time, rate, sigma = 100, 120, 0.5, 0.05, 0.3
    d1 = (np.log(spot / strike) + (rate + sigma**2 / 2) * time) / (sigma * time**0.5)
    d2, norm = d1 - sigma * time**0.5, NormalDist()
    found = am.risk("call", spot, strike, time, rate, sigma)
    assert found.vanna == approx(-norm.pdf(d1) * d2 / sigma, rel=0.02)
    assert found.volga == approx(spot * norm.pdf(d1) * time**0.5 * d1 * d2 / sigma, rel=0.02)
    assert found.charm == approx(-norm.pdf(d1) * (rate / (sigma * time**0.5) - d2 / (2 * time)), rel=0.02)
    assert found.dividend_risk == 0
    assert found.greeks.delta == found.delta == approx(norm.cdf(d1), abs=1e-3)


def test_dividend_risk_is_the_slope_in_the_dividends():
    def ask(function, cash):
        return function("put", 100, 100, 1, 0.05, 0.3, dividends={0.5: cash})

    assert ask(am.risk, 2).dividend_risk == approx((ask(am.price, 2.1) - ask(am.price, 1.9)) / 0.1, rel=0.02)


def test_boundaries_in_any_order():
    rows = table("gbm_boundaries")
    rows = columns([rows[index] for index in np.random.default_rng(1).permutation(len(rows))])
    terms = (rows[key] for key in ("time", "strike", "maturity", "rate", "p1"))
    found = am.boundary("put", *terms, dividend_yield=rows["dividend_yield"])
    assert (abs(found - rows["boundary"]) <= 1e-4 * rows["strike"] + rows["error"]).all()


def test_boundaries_with_dividends():
    for row in table("dividend_boundaries")[::3]:
        found = am.boundary(row["kind"], row["time"], row["strike"], row["maturity"], model=model(row), **market(row))
        assert found == approx(row["boundary"], rel=2e-3, abs=2e-3 * row["strike"])


def test_a_bad_time_spoils_only_its_own_boundary():
    found, statuses = am.boundary("put", [0, 0.6, np.nan, -1], 40, 0.5833, 0.0488, 0.2, return_status=True)
    assert found == approx([table("gbm_boundaries")[0]["boundary"], *[np.nan] * 3], abs=4e-3, nan_ok=True)
    assert list(statuses) == [am.Status.OK, *[am.Status.TIME_OUT_OF_RANGE] * 3]
    assert am.boundary("call", 0, 40, 1, 0.05, 0.2) == np.inf


def has_time_value(row):
    payoff = max((row["spot"] - row["strike"]) * (1 if row["kind"] == "call" else -1), 0)
    return row["american"] - payoff > 0.01 * row["strike"]


def test_implied_volatilities_of_an_array():
    rows = columns([row for row in table("gbm") if has_time_value(row)])
    found = am.implied_vol(*contract(rows), rows["rate"], rows["american"], dividend_yield=rows["dividend_yield"])
    assert found == approx(rows["p1"], rel=1e-3)


@pytest.mark.parametrize("name", ["gbm_dividends", "cev", "kou", "heston"])
def test_implied_volatility_under_a_model(name):
    row = next(filter(has_time_value, table(name)))
    found = am.implied_vol(*contract(row), price=row["american"], model=model(row | {"p1": 0}), **market(row))
    assert found == approx(row["p1"] ** (0.5 if name == "heston" else 1), rel=0.01)


def test_implied_yield_gives_back_the_inputs():
    terms = {"spot": 100, "strike": [95, 100, 105], "maturity": 1, "rate": 0.05, "dividends": {0.4: 1}}
    put, call = am.price([["put"], ["call"]], model=0.3, dividend_yield=[0.01, 0.02, 0.03], **terms)
    sigma, borrow = am.implied_yield(put_price=put, call_price=call, **terms)
    assert sigma == approx(0.3, rel=0.01)
    assert borrow == approx([0.01, 0.02, 0.03], abs=1e-4)
    on_top = am.implied_yield(put_price=put, call_price=call, dividend_yield=am.Curve({1: 0.005}), **terms)
    assert on_top.dividend_yield == approx([0.005, 0.015, 0.025], abs=1e-4)
