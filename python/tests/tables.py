"""The reference tables of tests/data, and the promises of docs/accuracy.md."""

import csv
from pathlib import Path

import numpy as np

import amprice as am

ROOT = Path(__file__).resolve().parents[2]
TWO_FACTORS = ("dmr", "heston", "bates")


def table(name, sets=("paper", "market")):
    def value(text):
        try:
            return float(text)
        except ValueError:
            return text

    with open(ROOT / "tests" / "data" / f"{name}.csv") as file:
        rows = [{key: value(text) for key, text in row.items() if text} for row in csv.DictReader(file)]
    return [row for row in rows if row.get("set", sets[0]) in sets]


def columns(rows):
    return {key: np.array([row[key] for row in rows]) for key in rows[0] if all(key in row for row in rows)}


def entries(text):
    return [tuple(map(float, entry.split(":"))) for entry in text.split(";")] if text else []


def model(row):
    parameters = [row[key] for key in ("p1", "p2", "p3", "p4", "p5", "p6") if key in row]
    return getattr(am, row["model"].capitalize())(*parameters, *next(iter(entries(row.get("jumps"))), ()))


def market(row):
    """The row's rates, dividends and curves as keywords. A table's curve is on top of its flat rate."""

    def curve(key, flat):
        return am.Curve([(time, value + flat) for time, value in entries(row[key])]) if key in row else None

    return {
        "rate": curve("rate_curve", row["rate"]) or row["rate"],
        "dividend_yield": curve("yield_curve", row["dividend_yield"]) or row["dividend_yield"],
        "volatility_curve": curve("volatility_curve", 0),
        "dividends": entries(row.get("dividends")),
        "escrowed": row.get("dividend_model") == "escrowed",
    }


def contract(row):
    return row["kind"], row["spot"], row["strike"], row["maturity"]


def allowed(row):
    """The error of a price at the accurate preset, with the table's own."""
    return (2e-5 if row["model"] in TWO_FACTORS else 1e-6) * max(row["spot"], row["strike"]) + row["error"]


def put(function=am.price, **changes):
    """Asks about one put of gbm.csv, with some arguments changed."""
    return function(**PUT | changes)


PUT = {"side": "put", "spot": 40, "strike": 45, "maturity": 0.5833, "rate": 0.0488, "model": 0.2}
(PUT_PRICE,) = (row["american"] for row in table("gbm") if (*contract(row), row["p1"]) == ("put", 40, 45, 0.5833, 0.2))
