"""Bad rows, statuses, and faults in what the rows share."""

import pickle
import re

import numpy as np
import pytest
from pytest import approx
from tables import PUT_PRICE, ROOT, put

import amprice as am

HESTON = am.Heston(0.04, 2, 0.04, 0.5, -0.7)
NMR = am.Nmr(500, 5, 0.05, -0.05, 0.2, 1.5)
# So far out of the money that sigma hardly moves the price.
VAGUE = ("put", 100, 20, 0.1, 0.05)


def test_one_warning_counts_the_rows_by_cause():
    strikes = np.full(30000, 45.0)
    strikes[[29999, 20000, 9000]], strikes[25000] = (-1, -2, -3), np.nan
    with pytest.warns(RuntimeWarning) as caught:
        prices = put(strike=strikes, threads=3)
    (warning,) = caught
    assert warning.filename.endswith("tables.py")
    assert str(warning.message).splitlines() == [
        "4 of 30000 rows have no good value, and are NaN:",
        "  1 x STRIKE_NOT_FINITE: the strike is NaN or infinite (first: strike=nan in row 25000)",
        "  3 x STRIKE_NEGATIVE: the strike is negative (first: strike=-3.0 in row 9000)",
    ]
    assert list(np.flatnonzero(np.isnan(prices))) == [9000, 20000, 25000, 29999]
    assert abs(prices[strikes == 45] - PUT_PRICE).max() < 45e-6


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"side": ["put", "straddle"]}, "side='straddle' in row 1: the side is not put or call"),
        ({"spot": [[40], [-1]], "strike": [45, 50]}, "spot=-1 in row (1, 0): the spot is negative"),
        ({"maturity": [1, None]}, "maturity=None in row 1: the maturity is NaN or infinite"),
        ({"rate": [0.05, 500]}, "rate=500 in row 1: the rate must be from -100 to 100 (1 is 100%)"),
        ({"dividend_yield": [np.inf]}, "dividend_yield=inf in row 0: the dividend yield is NaN or infinite"),
        ({"model": [0.2, -0.2, np.nan]}, "model=-0.2 in row 1: sigma is negative"),
        ({"strike": [45] * 8000 + [-1] + [np.nan] * 30000}, "strike=-1 in row 8000: the strike is negative"),
    ],
)
def test_raise_names_the_first_bad_row(changes, message):
    with pytest.raises(ValueError, match=f"^{re.escape(message)}$"):
        put(errors="raise", threads=4, **changes)


@pytest.mark.parametrize("model", [0.2, HESTON])
def test_scalars_raise_unless_told_otherwise(model):
    with pytest.raises(ValueError, match=r"^strike=-1: the strike is negative$"):
        put(strike=-1, model=model)
    assert np.isnan(put(strike=-1, model=model, errors="ignore"))
    value, status = put(strike=-1, model=model, return_status=True)
    assert np.isnan(value)
    assert status is am.Status.STRIKE_NEGATIVE
    assert put(model=model, return_status=True)[1] is am.Status.OK
    with pytest.raises(ValueError, match="strike=-1"):
        put(strike=-1, model=model, return_status=True, errors="raise")


def test_quotes_with_no_volatility():
    sigmas, statuses = am.implied_vol("put", 40, 45, 0.5833, 0.0488, [PUT_PRICE, 4, 50, None, 5], return_status=True)
    assert sigmas == approx([0.2, *[np.nan] * 4], abs=1e-4, nan_ok=True)
    assert (statuses.dtype, list(statuses)) == (np.int32, [0, 111, 112, 110, 113])
    with pytest.raises(ValueError, match=r"^put_price=4, call_price=1: the price is below"):
        am.implied_yield(40, 45, 1, 0.05, 4, 1)


def test_an_inaccurate_value_comes_only_with_its_status():
    (best,), (status,) = am.implied_vol(*VAGUE, [1e-300], return_status=True)
    assert status == am.Status.INACCURATE
    assert best > 0
    assert np.isnan(am.implied_vol(*VAGUE, [1e-300], errors="ignore")).all()
    assert np.isnan(am.implied_vol(*VAGUE, 1e-300, errors="ignore"))
    with pytest.raises(ValueError, match=r"^side='put', spot=100, .*price=1e-300: the result is the best found"):
        am.implied_vol(*VAGUE, 1e-300)


def test_statuses_are_those_of_the_c_header():
    header = (ROOT / "include" / "amprice.h").read_text()
    defined = re.findall(r"#define AM_(\w+) (\d+) /\*\*< (.*) \*/", header)
    assert [(status.name, str(status.value), status.message) for status in am.Status] == defined
    assert pickle.loads(pickle.dumps(am.Status.OVERFLOW)) is am.Status.OVERFLOW


@pytest.mark.parametrize(
    ("changes", "kind", "message"),
    [
        ({"preset": "exact"}, ValueError, "preset='exact': expected"),
        ({"errors": "coerce"}, ValueError, "errors='coerce': expected"),
        ({"threads": 0}, ValueError, "threads=0: expected"),
        ({"threads": 1.5}, ValueError, "threads=1.5: expected"),
        ({"escrowed": "no"}, TypeError, "escrowed='no': expected"),
        ({"volatility_curve": 1}, TypeError, "volatility_curve=1: expected a Curve"),
        ({"dividends": 0.02}, TypeError, "dividends=0.02: expected a dict"),
        ({"dividends": (0.5, 1)}, TypeError, "dividends has 0.5 in row 0: expected (time, cash)"),
        ({"dividends": [(0.5, "1")]}, TypeError, "dividends has (0.5, '1') in row 0: expected a real number"),
        ({"dividends": {0.4: 1, 0.3: -1, 0.1: 1}}, ValueError, "dividends has (0.3, -1) in row 1: a dividend's cash"),
        ({"dividends": [(0.4, 1), (None, 1), (0.1, 1)]}, ValueError, "dividends has (None, 1) in row 1: "),
        ({"dividends": {20260316: 1}}, ValueError, "not a date"),
        ({"dividends": [(0.1, 1, 0.1)], "escrowed": True}, ValueError, "in row 0: an escrowed dividend must be cash"),
        ({"rate": am.Curve({1: 0.05, 0: 0.05})}, ValueError, "rate has (0, 0.05) in row 1: the rate curve's times"),
        ({"dividend_yield": am.Curve({1: np.nan})}, ValueError, "dividend_yield has (1, nan) in row 0: "),
        ({"volatility_curve": am.Curve({2: 0.1, 1: 1})}, ValueError, "volatility_curve has (2, 0.1) in row 0: "),
        ({"dividends": {0.1: 1}, "model": NMR}, ValueError, "dividends with model=Nmr("),
        ({"dividends": {0.1: 1}, "escrowed": True, "model": HESTON}, ValueError, "escrowed with model=Heston("),
        ({"volatility_curve": am.Curve({1: 1}), "model": HESTON}, ValueError, "volatility_curve with model=Heston("),
    ],
)
def test_a_fault_in_what_the_rows_share_always_raises(changes, kind, message):
    with pytest.raises(kind, match=re.escape(message)):
        put(**{"strike": [45], "errors": "ignore"} | changes)


def test_the_papers_scheme_takes_no_dividends():
    with pytest.raises(ValueError, match="the paper engine takes no dividends"):
        put(preset=am.Paper(2, 20), dividends={0.1: 1})
