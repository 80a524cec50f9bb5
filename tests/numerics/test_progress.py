"""One call shows one bar, which only moves forward."""

import io
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import tqdm
from joblib import parallel_backend

import cvinfer
from cvinfer.numerics import jobs

RNG = np.random.default_rng(0)
RATIOS = cvinfer.LognormalMeanRatio(RNG.lognormal(0, 0.3, (6, 12)), list("aaabbb"))


@pytest.fixture
def bars(monkeypatch):
    """The positions that each bar takes, on a terminal that shows them at once."""
    shown = []

    class Meter:
        def __init__(self, initial, **_):
            self.n = initial
            self.positions = [initial]
            shown.append(self.positions)

        def update(self, step):
            self.n += step
            self.positions.append(self.n)

        def close(self):
            pass

    monkeypatch.setattr(tqdm, "tqdm", Meter)
    monkeypatch.setattr(jobs, "_someone_is_watching", lambda: True)
    monkeypatch.setattr(jobs, "_PATIENCE", 0)
    return shown


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(terminal, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(jobs, "_PATIENCE", 0)
    RATIOS.fit().test()
    assert ("standardized" in stream.getvalue()) == terminal


def test_a_notebook_gets_one_output_that_ends_blank(monkeypatch, capsys):
    outputs = []

    def display(first, raw, display_id):
        outputs.append(states := [first["text/plain"]])
        return SimpleNamespace(update=lambda data, raw: states.append(data["text/plain"]))

    shell = SimpleNamespace(kernel=None)
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "ipykernel", SimpleNamespace())
        patch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
        patch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
        patch.setattr(jobs, "_PATIENCE", 0)
        jobs.run_jobs(abs, [(1,)] * 2, 1, "working")
    (states,) = outputs
    assert states[1].startswith("working:  50%") and states[-1] == ""
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    "work",
    [
        lambda: RATIOS.fit().conf_int(),
        lambda: RATIOS.fit("bootstrap").test(),
        lambda: cvinfer.simulate(cvinfer.NormalCVRatio, 5, cv=0.1, n_rep=200, methods=["gv"]),
    ],
    ids=["one piece", "bootstrap", "one block"],
)
def test_a_single_piece_of_work_moves_one_bar(work, bars):
    work()
    (positions,) = bars
    assert len(set(positions)) > 4 and (np.diff(positions) >= 0).all()
    assert positions[-1] == pytest.approx(1)


def test_parts_share_the_bar_equally(bars):
    with jobs.one_bar("both", parts=2):
        jobs.run_jobs(abs, [(1,)] * 2, 1, "first")
        jobs.run_jobs(abs, [(1,)] * 4, 1, "second")
    assert [sorted(set(each)) for each in bars] == [[0.25, 0.5, 0.625, 0.75, 0.875, 1]]


def test_workers_show_no_bars_of_their_own(bars):
    with parallel_backend("threading"):
        sums = jobs.run_jobs(lambda n: sum(jobs.progress(range(n), n, "in")), [(4,)] * 3, 2, "out")
    assert sums == [6] * 3 and len(bars) == 1


def test_a_failure_leaves_no_bar_open(bars):
    with pytest.raises(ZeroDivisionError) as failure:
        jobs.run_jobs(lambda x: 1 / x, [(1,), (0,)], 1, "failing")
    with jobs.one_bar("next", parts=2):
        jobs.run_jobs(abs, [(1,)], 1, "first")
        del failure  # its traceback held the loop that failed
        jobs.run_jobs(abs, [(1,)], 1, "second")
    assert [sorted(set(each)) for each in bars] == [[0.5], [0.5, 1]]
