"""Values a made-up book under scenarios, on a Dask cluster of two local processes."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.distributed import Client, LocalCluster

import amprice as am

BOOK = pd.DataFrame(
    {
        "side": ["put", "put", "call"],
        "strike": [90, 100, 110],
        "expiry": ["2026-06-19", "2026-09-18", "2026-09-18"],
        "sigma": [0.32, 0.28, 0.25],
        "quantity": [200, -100, 50],
    }
)
SCENARIOS = pd.DataFrame({"spot": np.linspace(80, 120, 9), "sigma_shift": np.linspace(0.08, -0.08, 9)})
RATES = am.Curve({"2026-04-02": 0.043, "2027-01-02": 0.039})
TERMS = {"today": "2026-01-02", "dividends": {"2026-03-13": 0.6, "2026-06-12": 0.6, "2026-09-11": 0.6}}


def book_values(scenarios: pd.DataFrame, book: pd.DataFrame) -> pd.Series:
    """Price a row for each scenario and a column for each option, and sum the rows."""
    spots, shifts = (scenarios[[name]].to_numpy() for name in ("spot", "sigma_shift"))
    sigmas = book.sigma.to_numpy() + shifts
    # Dask gives each core a task already.
    prices = am.price(book.side, spots, book.strike, book.expiry, RATES, sigmas, errors="raise", threads=1, **TERMS)
    return pd.Series(prices @ book.quantity.to_numpy(), scenarios.index, name="value")


if __name__ == "__main__":
    no_dashboard = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", scheduler_kwargs=no_dashboard)
    with cluster, Client(cluster):
        partitions = dd.from_pandas(SCENARIOS, npartitions=4)
        values = partitions.map_partitions(book_values, book=BOOK, meta=("value", float)).compute()
    print(SCENARIOS.join(values).to_csv(index=False))
