"""Threads, fork, Ctrl-C, memory and the floating-point state."""

import ctypes
import platform
import subprocess
import sys
import textwrap
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from tables import put

import amprice as am
from amprice._core import Pricer, Question, Stop

KOU = am.Kou(0.2, 1, 0.3, 20, 8)
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's calls")


def run(script):
    """Runs a script in a process of its own, and gives what it prints."""
    command = [sys.executable, "-c", "import amprice as am, numpy as np\n" + textwrap.dedent(script)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


@pytest.mark.parametrize(("model", "rows"), [(0.2, 20000), (KOU, 60)])
def test_threads_change_nothing_beyond_the_promise(model, rows):
    def ask(threads):
        return put(am.greeks, strike=np.linspace(30, 60, rows), model=model, threads=threads)

    one, five = ask(1), ask(5)
    assert abs(one.price - five.price).max() <= 2 * 60e-6
    assert np.array_equal(five, ask(5))


def test_calls_from_many_threads_agree_exactly_whatever_came_before():
    def ask(index):
        put(model=am.Heston(0.04, 2, 0.04, 0.5, -0.7) if index % 2 else am.Cev(0.6, 1.7))
        return put(model=KOU, preset="fast")

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(ask, range(16))) == {put(model=KOU, preset="fast")}


def test_a_call_works_where_no_thread_can_start(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    expected = put(strike=np.linspace(30, 60, 5000), threads=2)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert np.array_equal(put(strike=np.linspace(30, 60, 5000), threads=2), expected)


def test_a_block_releases_the_gil_and_stops_between_rows():
    # Left alone, this one batch would take minutes. The timer can stop it only if it can take the GIL.
    pricer, stop, rows = Pricer("Heston", [0.04, 2, 0.04, 0.5, -0.7]), Stop(), 20000
    columns = [np.array([40.0]), np.array([45.0]), np.linspace(0.5, 1, rows), np.array([0.05]), np.array([0.0])]
    threading.Timer(0.1, stop.request).start()
    with pytest.raises(InterruptedError):
        pricer.rows(Question.GREEKS, rows, np.zeros(1, np.uint8), columns, stop)


def test_ctrl_c_ends_a_call_of_hours():
    script = """
        import _thread, threading
        threading.Timer(0.3, _thread.interrupt_main).start()
        heston = am.Heston(0.04, 2, 0.04, 0.5, -0.7)
        try:
            am.risk("put", 40, 45, np.linspace(0.5, 1, 10**5), 0.05, heston, preset="precise")
        except KeyboardInterrupt:
            print(am.price("put", 40, [45], 0, 0.05, 0.2))
    """
    assert run(script) == "[5.]"


def test_ctrl_c_ends_a_calibration_and_its_thread():
    script = """
        import _thread, threading
        threading.Timer(0.3, _thread.interrupt_main).start()
        dmr = am.Dmr(2.5, 0.25, 4, 0.25, 0.2, 0.1)
        try:
            am.calibrate("put", 0.2, 0.2, np.linspace(0.5, 1, 10**5), 0.05, 0.03, dmr)
        except KeyboardInterrupt:
            print("stopped")
    """
    assert run(script) == "stopped"


@on_linux
def test_a_forked_process_uses_threads_too():
    script = """
        import multiprocessing, warnings
        warnings.simplefilter("ignore", DeprecationWarning)  # About the threads of NumPy's BLAS.
        def ask(_=None):
            return am.price("put", 40, np.linspace(30, 60, 20000), 1, 0.05, 0.2, threads=2)
        before = ask()
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(all(np.array_equal(before, after) for after in pool.map(ask, range(2))))
    """
    assert run(script) == "True"


@on_linux
@pytest.mark.parametrize(
    "arguments",
    [
        '"put", np.full((10**4, 1), 40), np.full(1000, 45), 0',
        'np.full(rows, "put"), np.full(rows, 40, "f4"), np.full(rows, 45, ">i2"), np.zeros(rows, "M8[D]")',
    ],
)
def test_ten_million_rows_take_little_more_than_their_result(arguments):
    # The options expire today, which makes the solves quick and leaves the memory as it is.
    script = f"""
        def megabytes(name):
            with open("/proc/self/status") as status:
                return next(int(line.split()[1]) for line in status if line.startswith(name)) / 1024
        rows = 10**7
        arguments = {arguments}
        before = megabytes("VmRSS")
        prices = am.price(*arguments, 0.05, 0.2, today="1970-01-01", threads=2)
        print(megabytes("VmHWM") - before - prices.nbytes / 2**20, prices.size, prices.min(), prices.max())
    """
    extra, *found = map(float, run(script).split())
    assert found == [10**7, 5, 5]
    # One more byte for each row would be 9.5 MB.
    assert extra < 9


@pytest.mark.skipif((sys.platform, platform.machine()) != ("linux", "x86_64"), reason="uses its value of FE_UPWARD")
def test_the_callers_rounding_mode_changes_nothing_and_is_kept():
    def ask():
        return [put(), *put(strike=strikes, threads=2)]

    libm, upward, strikes = ctypes.CDLL("libm.so.6"), 0x800, np.linspace(30, 60, 5000)
    expected, tiny = ask(), 1e-30
    libm.fesetround(upward)
    try:
        found, still_rounds_up = ask(), 1 + tiny > 1
    finally:
        libm.fesetround(0)
    assert found == expected
    assert still_rounds_up
