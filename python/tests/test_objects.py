"""Models, curves and lists of dividends."""

import copy
import dataclasses
import pickle
import re
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from tables import ROOT, put

import amprice as am

MODELS = [
    am.Gbm(0.2),
    am.Cev(0.6, 1.7),
    am.Nmr(500, 5, 0.05, -0.05, 0.2, 1.5),
    am.Dmr(2.5, 0.25, 4, 0.25, 0.2, 0.1),
    am.Merton(0.2, 1, -0.1, 0.15),
    am.Kou(0.2, 1, 0.3, 20, 8),
    am.Heston(0.04, 2, 0.04, 0.5, -0.7),
    am.Bates(0.04, 2, 0.04, 0.5, -0.7, 1, -0.1, 0.15),
]


@pytest.mark.parametrize("value", [*MODELS, am.Curve({"2026-03-16": 0.04, 1: 0.05}), am.Paper(2, 20)], ids=repr)
def test_values_pickle_and_are_immutable(value):
    for twin in (pickle.loads(pickle.dumps(value)), copy.deepcopy(value), dataclasses.replace(value)):
        assert twin == value
        assert hash(twin) == hash(value)
    with pytest.raises(AttributeError):
        setattr(value, dataclasses.fields(value)[0].name, 1)


def test_results_pickle():
    found = put(am.risk)
    assert pickle.loads(pickle.dumps(found)) == found


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_fields_are_the_c_constructors_parameters(model):
    def parameters(constructor):
        header = (ROOT / "include" / "amprice.h").read_text()
        return re.findall(r"double (\w+)", re.search(rf"CONV am_model_{constructor}\(([^)]*)", header)[1])

    name = type(model).__name__.lower()
    expected = parameters("heston") + parameters("with_normal_jumps") if name == "bates" else parameters(name)
    assert [field.name.rstrip("_") for field in dataclasses.fields(model)] == expected


def test_a_subclass_may_add_fields():
    @dataclasses.dataclass(frozen=True)
    class Named(am.Cev):
        name: str

    assert put(model=Named(Decimal("0.6"), 1.7, "stock")) == put(model=am.Cev(0.6, 1.7))


@pytest.mark.parametrize(
    ("make", "kind", "message"),
    [
        (lambda: am.Gbm(-0.2), ValueError, "Gbm(sigma=-0.2): sigma is negative"),
        (lambda: am.Gbm([0.2]), TypeError, "sigma=[0.2]: expected a real number"),
        (lambda: am.Heston(0.04, 2, 0.04, 0.5, rho=-2), ValueError, "rho=-2.0): Heston's rho must be from -1 to 1"),
        (lambda: am.Paper(5, 100), ValueError, "order must be from 1 to 4"),
        (lambda: am.Paper(2, -(10**30)), ValueError, "steps must be from 2 to 1000"),
        (lambda: am.Paper(2.5, 100), TypeError, "order=2.5: expected an integer"),
        (lambda: am.Curve({}), ValueError, "at least one pillar"),
        (lambda: am.Curve({1: "5%"}), TypeError, "value at 1='5%'"),
        (lambda: am.Curve([0.04, 0.05]), TypeError, "Curve has 0.04 in row 0: expected (time, value)"),
    ],
)
def test_constructors_refuse(make, kind, message):
    with pytest.raises(kind, match=re.escape(message)):
        make()


def test_a_curve_keeps_its_own_pillars_in_any_order():
    pillars = {1: 0.05, 0.25: 0.03}
    curve = am.Curve(pillars)
    pillars.clear()
    assert curve == am.Curve([(0.25, 0.03), (1, 0.05)]) != am.Curve({1: 0.05})
    assert put(rate=curve) == put(rate=am.Curve(pd.Series([0.03, 0.05], [0.25, 1])))


DATES = pd.to_datetime(["2026-05-28", "2026-03-16"])


@pytest.mark.parametrize(
    "dividends",
    [
        {0.4: 2, 0.2: 1},
        [[0.4, 2, 0], (0.2, 1), (-1, 5), (9, 5)],
        np.array([[0.4, 2], [0.2, 1]]),
        pd.Series([2, 1], DATES),
        pd.DataFrame({"ex_date": DATES, "cash": [2, 1]}),
        pl.DataFrame({"ex_date": list(DATES.date), "cash": [2, 1]}),
    ],
)
def test_forms_of_dividends(dividends):
    assert put(dividends=dividends, today="2026-01-02") == put(dividends=[(0.2, 1), (0.4, 2)]) != put()


def test_an_iterator_of_dividends_serves_every_row():
    assert list(put(strike=[45, 45], dividends=zip([0.2], [1], strict=True))) == [put(dividends={0.2: 1})] * 2
