import ctypes
from types import SimpleNamespace

import pandas as pd
import pytest

import addmalts as am
from addmalts._base import memory
from addmalts._estimator import work


def test_handing_memory_back_changes_no_number(monkeypatch):
    study = am.simulate.study("linear", 150)
    usual = study.fit(repeats=1, n_jobs=2).cate()
    monkeypatch.setattr(work, "_LARGE_STUDY", 0)
    pd.testing.assert_frame_equal(study.fit(repeats=1, n_jobs=2).cate(), usual, check_exact=True)


@pytest.mark.parametrize(
    ("platform", "is_gnu", "expected"),
    [("linux", True, [0]), ("linux", False, []), ("darwin", True, []), ("win32", True, [])],
)
def test_only_the_gnu_library_is_asked(monkeypatch, platform, is_gnu, expected):
    kept = []
    functions = {"malloc_trim": lambda size: kept.append(size.value)} if is_gnu else {}
    monkeypatch.setattr(ctypes, "CDLL", lambda name: SimpleNamespace(**functions))
    monkeypatch.setattr(memory, "sys", SimpleNamespace(platform=platform))
    memory.release_freed_memory()
    assert kept == expected
