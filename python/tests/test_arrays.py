"""Shapes, types and containers."""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp
from pytest import approx
from tables import PUT_PRICE, put

import amprice as am
from amprice._blocks import blocks

seeded = settings(derandomize=True, deadline=None, database=None)
GOOD = approx(PUT_PRICE, abs=45e-6)


def payoffs(side, spot, strike):
    """An option at expiry is worth its payoff, which shows exactly which inputs met in a row."""
    return np.maximum(np.where(side == "call", 1, -1) * (spot.astype(float) - strike.astype(float)), 0)


@st.composite
def laid_out(draw, shape, elements, dtypes):
    array = draw(hnp.arrays(draw(dtypes), shape, elements=elements))
    layout = draw(st.sampled_from(["C", "F", "reversed", "strided", "unaligned"]))
    if layout == "reversed":
        return np.flip(np.flip(array).copy()) if shape else array
    if layout == "strided":
        return np.stack([array, array], axis=-1)[..., 0]
    if layout == "unaligned" and array.dtype != object:
        return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(shape)
    return np.array(array, order="F" if layout == "F" else "C")


@seeded
@given(st.data(), hnp.mutually_broadcastable_shapes(num_shapes=3, min_side=0, max_side=5, max_dims=4))
def test_any_shapes_types_and_layouts(data, shapes):
    numeric = hnp.integer_dtypes() | hnp.unsigned_integer_dtypes() | hnp.floating_dtypes() | st.just(np.dtype(object))
    side = data.draw(
        laid_out(shapes.input_shapes[0], st.sampled_from(["put", "call"]), st.sampled_from(["<U4", ">U9", "O"]))
    )
    spot, strike = (data.draw(laid_out(shape, st.integers(1, 100), numeric)) for shape in shapes.input_shapes[1:])
    found = am.price(side, spot, strike, 0, 0.05, 0.2)
    assert type(found) is (np.ndarray if shapes.result_shape else float)
    assert np.shape(found) == shapes.result_shape
    assert np.array_equal(found, payoffs(side, spot, strike))


@seeded
@given(hnp.array_shapes(min_dims=0, max_dims=4, min_side=0, max_side=7), st.integers(1, 60), st.integers(1, 9))
def test_blocks_cover_every_row_once_in_order(shape, most, threads):
    rows, seen = np.arange(math.prod(shape)).reshape(shape), []
    for block in blocks(shape, most, threads):
        assert (block.start, block.shape) == (len(seen), rows[block.slices].shape)
        assert 0 < block.size == rows[block.slices].size <= most
        seen.extend(np.ravel(rows[block.slices]))
    assert seen == list(rows.ravel())


@pytest.mark.parametrize("shapes", [[(20011,)] * 3, [(3, 1), (9001,), ()], [(37,), (41, 1), (29, 1, 1)]])
@pytest.mark.parametrize("threads", [1, 3])
def test_broadcasting_across_blocks(shapes, threads):
    random = np.random.default_rng(1)
    side = random.choice(["put", "call"], shapes[0])
    spot, strike = (np.asarray(random.integers(1, 100, shape)) for shape in shapes[1:])
    assert np.array_equal(am.price(side, spot, strike, 0, 0.05, 0.2, threads=threads), payoffs(side, spot, strike))


@pytest.mark.parametrize(
    "container",
    [
        list,
        tuple,
        lambda values: pd.Series(values, index=np.arange(len(values))[::-1]),
        lambda values: pd.Series(values, index=np.arange(len(values))[::-1] / 2).convert_dtypes(),
        lambda values: pd.Series(values, dtype="category"),
        lambda values: pd.Series(values).convert_dtypes(dtype_backend="pyarrow"),
        pd.Index,
        pd.array,
        pl.Series,
        pa.array,
        lambda values: pa.chunked_array([values[:5000], values[5000:]]),
    ],
)
def test_long_columns_are_read_by_position(container):
    random = np.random.default_rng(2)
    side, spot = random.choice(["put", "call"], 20011), random.integers(1, 100, 20011)
    found = am.price(container(side.tolist()), container(spot.tolist()), 50, 0, 0.05, 0.2)
    assert type(found) is np.ndarray
    assert np.array_equal(found, payoffs(side, spot, np.array(50)))


@pytest.mark.parametrize(
    "strike",
    [
        [45, None],
        [Decimal(45), Decimal("sNaN")],
        [Fraction(45), pd.NA],
        [np.array(45), np.ma.masked],
        [np.float32(45), 10**400],
        np.array([45, np.inf], np.longdouble),
        np.ma.array([45, 45], mask=[0, 1]),
        np.ma.array([45, "n/a"], object, mask=[0, 1]),
        [np.ma.array([45, 45], mask=[0, 1])],
        [[45, None]],
        pd.Series([45, None], dtype="Int64"),
        pd.Series([45, None], dtype="Float32"),
        pd.Series([45, None], dtype="category"),
        pd.Series([45, None], dtype="int64[pyarrow]"),
        pd.Series([45, np.nan], dtype="Sparse[float]"),
        pd.DataFrame({"strike": [45, None]}, dtype="Int64"),
        pl.Series([45, None]),
        pl.Series([Decimal(45), None]),
        pl.DataFrame({"strike": [45, None]}),
        pa.array([45, None]),
    ],
)
def test_a_missing_number_spoils_only_its_row(strike):
    prices, statuses = put(strike=strike, return_status=True)
    assert prices.ravel()[0] == GOOD
    assert np.isnan(prices.ravel()[1])
    assert list(statuses.ravel()) == [am.Status.OK, am.Status.STRIKE_NOT_FINITE]


@pytest.mark.parametrize("strike", [45, 45.0, np.int8(45), np.float32(45), np.array(45), Decimal(45), Fraction(45)])
def test_scalars_give_a_float(strike):
    assert type(put(strike=strike)) is float
    assert put(strike=strike) == GOOD
    assert all(type(field) is float for field in put(am.greeks, strike=strike, side=np.array(b"p")))


@pytest.mark.parametrize("empty", [[], np.empty((0, 3)), pd.Series([], dtype=object), pl.Series([], dtype=pl.String)])
@pytest.mark.parametrize("name", ["side", "strike", "maturity", "model"])
def test_no_rows(empty, name):
    found, statuses = put(am.greeks, **{name: empty}, return_status=True)
    assert found.delta.shape == statuses.shape == getattr(empty, "shape", (0,))


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_a_subclass_of_arrays_gives_a_plain_one():
    found = put(strike=np.matrix([[45, 45]]))
    assert (type(found), found.shape, found[0, 1]) == (np.ndarray, (1, 2), GOOD)


@pytest.mark.parametrize(
    "container",
    [list, np.array, lambda texts: np.array(texts, "S"), lambda texts: pl.Series(texts, dtype=pl.Categorical)],
)
def test_spellings_of_the_side(container):
    puts, calls, others = ["put", "PUTS", " p", "Put\t"], ["call", "Calls ", "C", "c"], ["", "straddle", "pu", "0"]
    found = am.price(container((puts + calls + others) * 5), 40, 45, 0, 0.05, 0.2, errors="ignore")
    assert np.array_equal(found, ([5] * 4 + [0] * 4 + [np.nan] * 4) * 5, equal_nan=True)


@pytest.mark.parametrize(
    "side",
    [
        ["put", None],
        ["put", np.nan],
        ["put", 0],
        ["put", {}],
        np.ma.array(["put", "put"], mask=[0, 1]),
        pd.Series(["put", None], dtype="string"),
        pd.Series(["put", None], dtype="category"),
        pl.Series(["put", None], dtype=pl.Enum(["call", "put"])),
    ],
)
def test_a_missing_side_spoils_only_its_row(side):
    assert list(put(side=side, return_status=True)[1]) == [am.Status.OK, am.Status.UNKNOWN_SIDE]


@pytest.mark.parametrize(
    ("strike", "message"),
    [
        ("45", "strike='45': "),
        (b"45", "strike=b'45': "),
        (True, "strike=True: "),
        (45j, "strike=45j: "),
        ({45}, r"strike=\{45\}: "),
        ([45, True], "strike=True in row 1: "),
        ([45, "n/a", "x"], "strike='n/a' in row 1: "),
        ([[45, 45], [45, "n/a"]], r"strike='n/a' in row \(1, 1\): "),
        ([45, [45]], r"strike=\[45\] in row 1: "),
        ([45] * 30000 + ["n/a"] * 30000, "strike='n/a' in row 30000: "),
        (np.array([True, False]), "strike=True in row 0: "),
        (np.array([45], complex), "strike=.* in row 0: "),
        (np.array([45], "m8[ns]"), "strike='45 nanoseconds' in row 0: "),
        (np.timedelta64(45, "ns"), "strike='45 nanoseconds': "),
        (np.array([45], "M8[ns]"), "strike='1970.*' in row 0: "),
        (pl.Series(np.full((2, 2), 45)), r"strike=array\(\[45, 45\]\) in row 0: "),
        (pd.Series([None, True], dtype="boolean"), "strike=True in row 1: "),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_a_number_is_refused(strike, message):
    with pytest.raises(TypeError, match=message + "expected a real number"):
        put(strike=strike, errors="ignore")


def test_shapes_that_do_not_fit_are_named():
    with pytest.raises(ValueError, match=r"spot \(3,\), strike \(2,\)"):
        put(spot=[1, 2, 3], strike=[1, 2])
    with pytest.raises(ValueError, match=r"strike=\[\[1\], \[1, 2\]\]"):
        put(strike=[[1], [1, 2]])
