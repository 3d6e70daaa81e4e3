"""What differs between systems, outside files and the page."""

import shlex
import subprocess
import sys

import polars as pl
import pytest

import polars_vs as pvs
from polars_vs.base.progress import progress
from polars_vs.cli.shell import for_windows, quoted

WORDS = [
    ";",
    ",",
    "|",
    "a b",
    "it's",
    'say "no"',
    "age < 40 & x",
    "C:\\my data\\",
    "",
    "Malmö",
    "^",
]

CAPPED = """
import resource, sys
import altair as alt, polars_vs as pvs
from polars_vs.plot.saving import LayerChart, rendered

chart = LayerChart(layer=[alt.Chart(alt.Data(values=[{"a": 1}])).mark_point().encode(x="a:Q")])
resource.setrlimit(resource.RLIMIT_AS, (10**12, 10**12))
print(rendered(chart, "svg")[:4])
resource.setrlimit(resource.RLIMIT_AS, (48 * 10**8, 48 * 10**8))
for draw in (lambda: rendered(chart, "png"), lambda: chart.save(sys.argv[1])):
    try:
        draw()
    except pvs.TooLargeError as error:
        print(error)
"""


def test_the_shell_passes_on_a_quoted_word_as_it_is():
    program = quoted(sys.executable), "-c", quoted("import sys; print(ascii(sys.argv[1:]))")
    line = " ".join([*program, *map(quoted, WORDS)])
    assert subprocess.check_output(line, shell=True, text=True).strip() == ascii(WORDS)


def test_windows_gets_double_quotes_and_only_where_they_are_needed():
    plain = ["--missing=-99", "-0.5", "C:\\data\\a.csv", "eq5d3l-uk"]
    assert list(map(for_windows, plain)) == plain
    assert [for_windows(word) for word in (";", "1,2", "it's")] == ['";"', '"1,2"', '"it\'s"']
    assert quoted(";") == ('";"' if sys.platform == "win32" else shlex.quote(";"))


def test_work_goes_on_with_no_standard_error(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    with progress(2, "Working") as bar:
        bar.update(1)
        assert bar.disable


def test_a_chart_is_rendered_as_altair_saves_it(tmp_path):
    from polars_vs.plot.saving import rendered

    frame = pl.DataFrame({"arm": ["Malmö", "b"] * 2, "state": [11111, 21232, 11121, 22222]})
    chart = pvs.plot.intervals(frame.vs.pooled_mean("eq5d3l-uk", by="arm"))
    chart.save(tmp_path / "a.png")
    assert rendered(chart, "png") == (tmp_path / "a.png").read_bytes()
    assert "Malmö" in rendered(chart, "svg").decode()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a limit on addresses")
def test_a_limit_on_memory_gives_a_chart_or_an_error(tmp_path):
    said = subprocess.check_output([sys.executable, "-c", CAPPED, tmp_path / "a.svg"], text=True)
    assert said.startswith("b'<svg'")
    assert said.count("ulimit -v unlimited") == 2
