import re
import warnings
from contextlib import suppress
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import polars_vs as pvs
from tests.properties.common import effort

ROOT = Path(__file__).parents[2]
OWN = """format = 1
id = "own"
citation = "Invented"
table = "table.csv"
draws = "draws.csv"
steps = [{ kind = "misspecification", sd = 0.01, decay = 0.3 }]
[instrument]
id = "own"
dimensions = { A = 2, B = 2 }
aliases = { A = ["first"] }
words = [["no"], ["some"]]
tags = ["v2"]
define = { BOTH = { product = [{ level = { A = 2 } }, { from_level = 2, at_least = 2 }] } }
[checks]
11 = 1
"""
TABLE = ["11,1", "12,0.8", "21,0.7", "22,0.4"]
FILES = {
    "own.toml": OWN,
    "table.csv": "\n".join(["state,utility", *TABLE]),
    "draws.csv": "\n".join(
        ["draw,state,utility", *(f"{d},{row}" for d in (0, 1) for row in TABLE)]
    ),
    **{
        name: (ROOT / "valuesets" / name).read_text(encoding="utf-8")
        for name in ("eq5d3l-uk.toml", "eq5d5l-be.toml", "eq5dy3l-id.toml")
    },
}
TOKEN = re.compile(rb'"[^"\n]*"|[\w.+-]+|\[[^][]*\]|\{[^{}]*\}|\n')
ODD = [
    *(b"", b"0", b"-1", b"1e308", b"-1e308", b"1e-320", b"nan", b"inf", b"9" * 30, b"true", b"[]"),
    *(b"{}", b'""', b'"."', b'"\\u0000"', b"[[1]]", b'["a"]', b"{ a = 1 }", b"2020-01-01", b"\xff"),
]


@pytest.mark.parametrize("name", FILES)
@effort(2)
@given(data=st.data())
def test_a_mangled_spec_or_table_loads_and_scores_or_raises_our_error(name, tmp_path, data):
    for file, text in FILES.items():
        (tmp_path / file).write_text(text, encoding="utf-8")
    content = FILES[name].encode()
    for _ in range(data.draw(st.integers(1, 2))):
        tokens = list(TOKEN.finditer(content))
        start, stop = data.draw(st.sampled_from([token.span() for token in tokens]))
        new = st.sampled_from(ODD) | st.sampled_from([t[0] for t in tokens]) | st.binary(max_size=3)
        content = content[:start] + data.draw(new) + content[stop:]
    (tmp_path / name).write_bytes(content)
    with suppress(pvs.PolarsVsError), warnings.catch_warnings():
        warnings.simplefilter("ignore", pvs.PolarsVsWarning)
        vs = pvs.value_set(tmp_path / (name if name.endswith(".toml") else "own.toml"))
        result = vs.table().vs.pooled_mean(vs, state="state")
        assert result.select(pl.all_horizontal(pl.col("estimate", "std_error").is_finite())).item()
