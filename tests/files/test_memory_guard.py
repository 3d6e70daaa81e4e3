import ctypes
import sys
from types import SimpleNamespace

import pytest

from polars_vs.base import checks
from polars_vs.base.errors import OptionError, TooLargeError


@pytest.mark.parametrize("name", checks.LIMITS)
@pytest.mark.parametrize("power", [8, 15, 400, 5000])
def test_a_count_above_its_limit_is_refused(name, power):
    assert checks.whole(name, 10**7, 1) == 10**7
    with pytest.raises(TooLargeError, match=f"{name}= is .* limit is 10,000,000"):
        checks.whole(name, 10**power, 1)


def test_no_number_is_too_large_for_the_checks_themselves():
    assert checks.whole("seed", 2**128, 0) == 2**128
    with pytest.raises(OptionError, match=r"-10\^5000"):
        checks.whole("seed", -(10**5000), 0)
    with pytest.raises(OptionError, match="finite"):
        checks.number("discount", 10**400)
    for size in (10**400, float("inf")):
        with pytest.raises(TooLargeError, match="GB"):
            checks.must_fit(size, "it", "")


@pytest.mark.parametrize(
    ("groups", "limits"),
    [
        ("0::/", {"memory.max": 1000}),
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": 1000, "memory.max": 5000}),
        ("0::/a/b", {"a/b/memory.max": 1000, "a/memory.max": 5000, "c/memory.max": 1}),
        ("5:cpu:/c\n4:memory:/a/b\n0::/", {"memory/a/memory.limit_in_bytes": 1000}),
        ("4:memory:/docker/not-mounted", {"memory/memory.limit_in_bytes": 1000}),
    ],
)
def test_the_tightest_control_group_counts(tmp_path, monkeypatch, groups, limits):
    for name, text in {"cgroup": groups, **limits}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(checks, "_PROCESS", tmp_path)
    monkeypatch.setattr(checks, "_CGROUPS", tmp_path)
    assert checks.memory() == 1000


def test_windows_is_asked_for_its_memory(monkeypatch):
    def answer(status):
        assert int.from_bytes(bytes(status)[:4], "little") == ctypes.sizeof(status) == 64
        ctypes.memmove(ctypes.addressof(status) + 8, (1234).to_bytes(8, "little"), 8)
        return 1

    windows = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=answer))
    with monkeypatch.context() as patch:
        patch.setattr(ctypes, "windll", windows, raising=False)
        patch.setattr(sys, "platform", "win32")
        assert checks.memory() == 1234
