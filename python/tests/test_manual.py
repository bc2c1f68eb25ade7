"""The examples of the docstrings and the manual, and the package's metadata."""

import doctest
import io
import re
import runpy
import subprocess
import sys
import tomllib
from importlib import metadata

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from tables import ROOT

import amprice as am

EXAMPLES = [
    test
    for owner in (am, *(getattr(am, name) for name in am.__all__))
    for test in doctest.DocTestFinder(recurse=False).find(owner, globs={"am": am})
    if test.examples
]


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_docstrings(example):
    assert doctest.DocTestRunner().run(example).failed == 0


def python_blocks(page):
    return re.findall(r"^```py(?:thon|con)\n(.*?)^```$", (ROOT / page).read_text("utf-8"), re.M | re.S)


def test_the_manual():
    session = doctest.DocTestParser().get_doctest("\n".join(python_blocks("docs/python.md")), {}, "python.md", None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(session)
    assert attempted > 0
    assert failed == 0


def test_the_readme(capsys):
    (block,) = python_blocks("README.md")
    exec(block, {})
    assert capsys.readouterr().out.strip() == block.rpartition("# ")[2].strip()


def test_the_calibration_page_fits_and_plots(monkeypatch):
    matplotlib.use("Agg")
    monkeypatch.setattr(pyplot, "show", lambda: None)
    (block,), names = python_blocks("docs/calibration.md"), {}
    exec(block, names)
    assert names["fit"].converged
    assert names["fit"].rmse < 0.02
    assert len(pyplot.gca().lines) == 4
    pyplot.close("all")


def test_the_surface_example_drops_its_two_stale_lines(tmp_path):
    command = [sys.executable, ROOT / "python" / "examples" / "surface.py", tmp_path / "surface.svg"]
    printed = subprocess.run(command, capture_output=True, text=True, timeout=300, check=True).stdout
    assert printed.endswith(" 2 dropped>\n")
    assert (tmp_path / "surface.svg").read_text("utf-8").count(" days, borrow ") == 3


def test_the_dask_example_agrees_with_one_call_for_each_option():
    script = ROOT / "python" / "examples" / "scenarios.py"
    printed = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=300, check=True).stdout
    found, example = pd.read_csv(io.StringIO(printed)), runpy.run_path(str(script))
    expected = np.zeros(len(example["SCENARIOS"]))
    for option in example["BOOK"].itertuples():
        terms = option.strike, option.expiry, example["RATES"], option.sigma + example["SCENARIOS"].sigma_shift
        expected += option.quantity * am.price(option.side, example["SCENARIOS"].spot, *terms, **example["TERMS"])
    assert found.value.to_numpy() == pytest.approx(expected, rel=1e-6)


def test_the_wheel_has_the_librarys_version_and_needs_only_numpy():
    library = tomllib.loads((ROOT / "Cargo.toml").read_text())["package"]
    assert am.__version__ == metadata.version("amprice") == library["version"]
    assert [re.match(r"\w+", it)[0] for it in metadata.requires("amprice") if "extra" not in it] == ["numpy"]
