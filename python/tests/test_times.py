"""Dates, zones and durations."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tables import put

import amprice as am

NEW_YORK = ZoneInfo("America/New_York")
DAY = date(2026, 3, 16)
MIDNIGHT = datetime(2026, 3, 16)
CLOSE = datetime(2026, 3, 9, 16, tzinfo=NEW_YORK)
NAIVE = [
    DAY,
    MIDNIGHT,
    "2026-03-16",
    " 2026-03-16T00:00 ",
    b"2026-03-16",
    np.datetime64(DAY),
    np.datetime64(DAY, "ns"),
    np.array(DAY, "M8[2h]"),
    pd.Timestamp(DAY),
]
NAIVE_COLUMNS = [
    [DAY, None],
    [np.datetime64(DAY, "ns"), np.nan],
    [pd.Timestamp(DAY), pd.NaT],
    np.array(["2026-03-16", ""]),
    np.array([DAY, "NaT"], ">M8[D]"),
    np.ma.array(["2026-03-16", "n/a"], mask=[0, 1]),
    pd.Series([DAY, None]),
    pd.Series(["2026-03-16", None]),
    pd.Series([MIDNIGHT, None], dtype="category"),
    pd.Series([DAY, None], dtype="date32[pyarrow]"),
    pd.DatetimeIndex([DAY, None]),
    pl.Series([DAY, None]),
    pl.Series([MIDNIGHT, None]),
    pa.array([DAY, None]),
]
ZONED_COLUMNS = [
    [CLOSE, None],
    ["2026-03-09T16:00-04:00", None],
    ["2026-03-09T20:00Z", None],
    pd.Series([CLOSE, None]),
    pd.Series([CLOSE, None]).astype("category"),
    pd.Series([CLOSE, None]).convert_dtypes(dtype_backend="pyarrow"),
    pd.DatetimeIndex([CLOSE, None]),
    pd.DataFrame({"expiry": [CLOSE, None]}),
    pl.Series([CLOSE, None]),
    pl.DataFrame({"expiry": [CLOSE, None]}),
    pa.array([CLOSE, None]),
    pa.array([CLOSE, None]).dictionary_encode(),
]


def at_the_money(**changes):
    return put(strike=40, **changes)


def assert_years_and_missing(years, **changes):
    prices, statuses = at_the_money(return_status=True, **changes)
    assert prices.ravel()[0] == at_the_money(maturity=years)
    assert list(statuses.ravel()) == [am.Status.OK, am.Status.MATURITY_NOT_FINITE]


@pytest.mark.parametrize("day", NAIVE)
def test_a_date_in_each_place(day):
    assert at_the_money(maturity=day, today="2026-01-02") == at_the_money(maturity=73 / 365)
    assert at_the_money(maturity="2027-03-16", today=day) == at_the_money(maturity=1)
    dated = {"dividends": [(day, 1)], "rate": am.Curve([(day, 0.03), (1, 0.05)]), "today": "2026-01-02"}
    assert at_the_money(**dated) == at_the_money(dividends=[(0.2, 1)], rate=am.Curve({0.2: 0.03, 1: 0.05}))
    assert am.boundary("put", day, 40, 1, 0.05, 0.2, today="2026-01-02") == am.boundary("put", 0.2, 40, 1, 0.05, 0.2)


@pytest.mark.parametrize("maturity", NAIVE_COLUMNS)
def test_naive_columns(maturity):
    assert_years_and_missing(73 / 365, maturity=maturity, today=date(2026, 1, 2))
    with pytest.raises(ValueError, match=r"maturity=.* in row 0: this is a date, so the call needs today="):
        put(maturity=maturity, errors="ignore")
    with pytest.raises(ValueError, match="today has a time zone and this has none"):
        put(maturity=maturity, today=CLOSE)


@pytest.mark.parametrize("maturity", ZONED_COLUMNS)
def test_zoned_columns(maturity):
    # The clocks go forward in between.
    assert_years_and_missing(71 / 8760, maturity=maturity, today=datetime(2026, 3, 6, 16, tzinfo=NEW_YORK))
    with pytest.raises(ValueError, match="this has a time zone and today has none"):
        put(maturity=maturity, today="2026-03-06")


def test_the_hour_that_comes_twice():
    twice = [datetime(2026, 11, 1, 1, 30, fold=fold, tzinfo=NEW_YORK) for fold in (0, 1)]
    found = at_the_money(maturity=twice, today=datetime(2026, 11, 1, 4, 30, tzinfo=UTC))
    assert list(found) == list(at_the_money(maturity=[1 / 8760, 2 / 8760]))


@pytest.mark.parametrize(
    "maturity",
    [
        [timedelta(73), None],
        [np.timedelta64(73, "D"), np.timedelta64("NaT", "D")],
        pd.to_datetime(pd.Series([DAY, None])) - pd.Timestamp("2026-01-02"),
        pl.Series([timedelta(73), None], dtype=pl.Duration("ns")),
    ],
)
def test_durations_need_no_today(maturity):
    assert_years_and_missing(73 / 365, maturity=maturity)


def test_years_and_dates_may_mix():
    assert np.ptp(at_the_money(maturity=[0.2, "2026-03-16", DAY, timedelta(73)], today="2026-01-02")) == 0


@settings(derandomize=True, deadline=None, database=None)
@given(st.datetimes(datetime(2026, 1, 3), datetime(2030, 1, 1)))
def test_a_dividend_at_the_instant_of_expiry_counts(expiry):
    # With no volatility and no interest the put is worth the dividend.
    found = am.price("put", 40, 40, np.array([expiry], "M8[ns]"), 0, 0, today="2026-01-02", dividends={expiry: 3})
    assert found == pytest.approx([3])


@pytest.mark.parametrize("maturity", [20260316, 46097.0, [20260316], np.array([213503983], "M8[D]")])
def test_a_number_that_looks_like_a_date(maturity):
    with pytest.raises(ValueError, match=r"maturity=.*over 10,000 years; if it is a date.*today="):
        put(maturity=maturity, today="1970-01-01", errors="raise")


@pytest.mark.parametrize(
    ("changes", "kind", "message"),
    [
        ({"maturity": "2026-03-16"}, ValueError, "maturity='2026-03-16': this is a date"),
        ({"dividends": {DAY: 1}}, ValueError, "dividends has .* in row 0: this is a date"),
        ({"rate": am.Curve({DAY: 0.05})}, ValueError, "rate has .* in row 0: this is a date"),
        (
            {"maturity": ["2026-03-16", "03/04/26"], "today": DAY},
            ValueError,
            "'03/04/26' in row 1: text must be an ISO",
        ),
        ({"maturity": "0.5"}, ValueError, "maturity='0.5': text must be an ISO"),
        ({"maturity": np.timedelta64(1, "M")}, ValueError, "a unit of fixed length"),
        ({"maturity": "2026-03-15", "today": DAY}, ValueError, "maturity='2026-03-15': the maturity is negative"),
        ({"today": 20260316}, TypeError, "today=20260316: expected one date"),
        ({"today": pd.NaT}, TypeError, "today=NaT: expected one date"),
        ({"today": [DAY]}, TypeError, "expected one date"),
    ],
)
def test_refusals(changes, kind, message):
    with pytest.raises(kind, match=message):
        put(**changes)
