"""Fuzz one of the parsers with atheris. Any outcome but a result or a `PolarsVsError` is a fault.

    pip install atheris
    python scripts/fuzz.py {csv,cells,spec,plan,answers} [--seconds 60] [--seed 1] [--finds FOLDER]
    python scripts/fuzz.py TARGET --replay FILE

The first input that shows each fault is saved, and the run goes on. The exit status is 1 if there
was any. Mend the fault, and keep its input as a small test.
"""

import argparse
import os
import shutil
import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import atheris
import polars as pl
from polars.testing import assert_frame_equal

PARSERS = ("files", "registry", "responses", "sets", "words", "_section")
with atheris.instrument_imports(include=[f"polars_vs.{name}" for name in PARSERS]):
    import polars_vs as pvs
    from polars_vs.files.text import delimited

ROOT = Path(__file__).resolve().parents[1]
WHOLE_BLOCK = delimited.BLOCK
READING: list[dict[str, Any]] = [
    *({}, {}, {}, {"as_text": True}, {"pad_rows": True}, {"header_row": 0}, {"header_row": 2}),
    *({"last_row": 3}, {"decimal": ","}, {"decimal": "."}, {"day_first": True}),
    *({"separator": " "}, {"encoding": "cp1252"}, {"null_values": ["9", "-"]}),
]
SCORING: list[dict[str, Any]] = [
    *({}, {}, {"missing": [9, 0, "x"]}, {"on_invalid": "null"}),
    *({"labels": {"keine": 1, "viel": 3}}, {"labels": {0: 1, 1: 2, 2: 3}}),
]
TRIAL = pl.read_csv(ROOT / "tests" / "faults" / "resource_use.csv").with_columns(
    age=pl.col("id") + 30
)
SETS = ("eq5d3l-uk", "eq5d5l-england", "eq5dy3l-nl", "sf6d-uk")


def csv(choice: int, content: bytes, folder: Path) -> None:
    """A file is read the same whole and in tiny blocks, which take the quick route."""
    path, options = folder / "data.csv", READING[choice % len(READING)]
    path.write_bytes(content)
    delimited.BLOCK = WHOLE_BLOCK
    whole = pvs.read(path, **options)
    delimited.BLOCK = max(len(content) // 4, 1)
    try:
        assert_frame_equal(pvs.read(path, **options), whole, check_exact=True)
        assert_frame_equal(pvs.scan(path, **options).collect(), whole, check_exact=True)
    except pvs.PolarsVsError as error:
        raise AssertionError("it was read whole, but refused in blocks") from error


def cells(choice: int, content: bytes, folder: Path) -> None:
    """Each line is one cell of a well-formed file, so that every input reaches the types."""
    texts = content.decode(errors="ignore").split("\n")
    table = pl.DataFrame({"id": range(len(texts)), "cell": texts})
    csv(choice, table.write_csv(separator=",;"[choice % 2]).encode(), folder)


def spec(choice: int, content: bytes, folder: Path) -> None:
    path = folder / "spec.toml"
    path.write_bytes(content)
    found = pvs.value_set(path)
    assert found.table()["utility"].is_finite().all()
    found.draws(2)


def plan(choice: int, content: bytes, folder: Path) -> None:
    """A plan that opens is written without loss, and one that names no file is checked."""
    path = folder / "plan.toml"
    path.write_bytes(content)
    found = pvs.Plan.read(path)
    assert pvs.Plan.read(found.write(folder / "again.toml")) == found
    if not found.files():
        found.check(TRIAL)


def answers(choice: int, content: bytes, folder: Path) -> None:
    """Each line is an answer, read both as a state and as a level."""
    found, options = pvs.value_set(SETS[choice % len(SETS)]), SCORING[choice // 4 % len(SCORING)]
    column = pl.Series(content.decode(errors="ignore").split("\n")[:5])
    if choice >= 192:
        column = column.cast(pl.Float64, strict=False)
    names = list("abcdef" if found.id.startswith("sf") else "abcde")
    data = pl.DataFrame(dict.fromkeys(names, column))
    with suppress(pvs.PolarsVsError):
        data.vs.score(found, state="a", **options)
    data.vs.score(found, dims=names, **options)


@dataclass(frozen=True)
class Target:
    parse: Callable[[int, bytes, Path], None]
    """It takes a number that chooses the options, the input and a scratch folder."""
    seeds: list[str]
    words: list[str]
    """Pieces for the fuzzer to put in, since it cannot see inside a regular expression."""


NUMBERS = ["0", "-0", "007", "1e400", "1e-400", "inf", "nan", "9" * 20, "1,234", "1.234", "−", "٣"]
DATES = ["2024-02-29", "31/12/9999", "01feb2024", " 23:59:60", "T00:00", "+01:00", "Z", " PM"]
SPECS = ("eq5d3l-uk", "eq5d3l-us", "eq5d3l-fr", "eq5d5l-england", "eq5d5l-no", "sf6d-uk")
TARGETS = {
    "csv": Target(
        csv,
        [
            'id,note,seen,x\n007,"a, b",13/02/2024,0.5\n012,c,01/03/2024,NA\n013,,,"1,234.5"\n',
            "sep=;\r\nTitle\r\n\r\nid;x;\r\n1;0,5;\r\n2;1,5;\r\nid;x;\r\nTotal;2;\r\n",
            'a\tb\nOne\tTwo\n{"ImportId":"a"}\t{"ImportId":"b"}\n1\t"x\ny"\n',
            "id,arm,w\n" + "1,a,0.5\n2,b,NA\n,c,1.25\n" * 5,
            "state\n11111\n\n21232\n",
        ],
        ['"', '""', "\r", "\r\n", "\ufeff", "\xa0", "\x1a", "sep=", "NA", "*", "^a$", *NUMBERS],
    ),
    "cells": Target(
        cells,
        [
            *("1\n-2\n3\nNA\n4", "0.5\n1e-04\n2.25\n7\n0.1", "1.234,5\n0,5", "TRUE\nfalse"),
            *("13/02/2024 10:30\n01/03/2024", "2024-02-13T10:30:00.5+01:00", "February 13, 2024"),
        ],
        [*NUMBERS, *DATES, "\xa0", "\u202f", "'", "e+99", "NA"],
    ),
    "spec": Target(
        spec,
        [(ROOT / "valuesets" / f"{id}.toml").read_text(encoding="utf-8") for id in SPECS],
        [
            *NUMBERS,
            *("true", "[]", "{}", '""', "1e308", "1979-05-27", "\\u0000", "\n[define]\n", "^", "*"),
            *("\n[[steps]]\n", "\n[overrides]\n", '\ntable = "a"\n', '\ndraws = "a"\n'),
            *("\npower = 0\n", "\nstart = 1\n", '\nform = "multiplicative"\n'),
        ],
    ),
    "plan": Target(
        plan,
        [
            (ROOT / "tests" / "data" / "plan-format-1" / "plan.toml").read_text(encoding="utf-8"),
            'format = 1\nvalue_set = "eq5d3l-uk"\nimputation.delta = {new = -0.1}\n[data]\n'
            "keep = \"age < 40 AND arm IN ('new', 'usual')\"\ncodes = {age = [-99]}\n[visits]\n"
            'id = "id"\ntime = "month"\nunit = "months"\n[comparison]\narm = "arm"\n'
            'reference = "usual"\nadjust = ["age"]\n[cost]\ncolumn = "other"\n',
        ],
        [*NUMBERS, "true", "false", "[]", "{}", '""', "1979-05-27", "\\u0000", "^a$", "(", "'"],
    ),
    "answers": Target(
        answers,
        ["1\n2\n3", "11111\n21232", "2-1-2-3-2", "No problems\n2. some pain", "1.0\n2,0", "Dead"],
        [*NUMBERS, "²", "\uff11", "1_0", "unable", "extreme", "(1)", "keine", "9" * 5000],
    ),
}


def place_of(error: BaseException) -> str:
    """The kind of a fault, and the last line of this project that it came through."""
    frames = traceback.extract_tb(error.__traceback__)
    last = [frame for frame in frames if Path(frame.filename).is_relative_to(ROOT)][-1]
    return f"{type(error).__name__}-{Path(last.filename).stem}-{last.lineno}"


def fuzz(name: str, seconds: float, seed: int, finds: Path, folder: Path) -> None:
    target, seen, runs = TARGETS[name], set(), 0
    corpus, words = folder / "corpus", folder / "words"
    corpus.mkdir()
    for number, text in enumerate(target.seeds):
        (corpus / str(number)).write_bytes(b"\0" + text.encode())
    escaped = ("".join(f"\\x{byte:02x}" for byte in word.encode()[:60]) for word in target.words)
    words.write_text("".join(f'"{word}"\n' for word in escaped))
    end = time.monotonic() + seconds

    def run(data: bytes) -> None:
        nonlocal runs
        runs += 1
        try:
            target.parse(data[0] if data else 0, data[1:], folder)
        except pvs.PolarsVsError as error:
            # The readers report any exception as a damaged file, even a slip of their own.
            if error.__cause__ and name in ("csv", "cells") and "cannot read" in str(error):
                note(error.__cause__, data)
        except (Exception, pl.exceptions.PanicException) as error:
            note(error, data)
        if time.monotonic() > end:
            print(f"{name}: {runs:,} inputs, {len(seen)} fault(s)", flush=True)
            shutil.rmtree(folder)
            # libFuzzer never returns, and would take an exception for a crash.
            os._exit(bool(seen))

    def note(error: BaseException, data: bytes) -> None:
        if (place := place_of(error)) not in seen:
            seen.add(place)
            finds.mkdir(parents=True, exist_ok=True)
            (path := finds / f"{name}-{place}").write_bytes(data)
            print(f"{path}: {error!r:.200}", flush=True)

    flags = [f"-dict={words}", f"-seed={seed}", f"-artifact_prefix={finds}-", "-timeout=60"]
    atheris.Setup([sys.argv[0], str(corpus), *flags, "-verbosity=0"], run)
    atheris.Fuzz()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0, help="0 takes a new one")
    parser.add_argument("--finds", type=Path, default=Path(tempfile.gettempdir(), "fuzz-finds"))
    parser.add_argument("--replay", type=Path, help="run one saved input, and show its traceback")
    given = parser.parse_args()
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", pvs.PolarsVsWarning)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["POLARS_VS_HOME"] = str(Path(folder, "home"))
        if given.replay:
            data = given.replay.read_bytes()
            TARGETS[given.target].parse(data[0], data[1:], Path(folder))
        else:
            fuzz(given.target, given.seconds, given.seed, given.finds, Path(folder))


if __name__ == "__main__":
    main()
