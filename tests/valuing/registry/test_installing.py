import dataclasses
import http.server
import threading

import polars as pl
import pytest
from numpy.testing import assert_allclose

import polars_vs as pvs
from polars_vs.valuing.registry import downloads, installing

CANADA = "eq5d5l-ca-mi"


@pytest.fixture
def serve(monkeypatch):
    """Point the Canadian download at a server on loopback."""
    reply = {}

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(reply["status"])
            self.send_header("Content-Length", str(reply["length"]))
            self.end_headers()
            self.wfile.write(reply["body"])

        def log_message(self, *args):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/draws.rda"
        local = dataclasses.replace(downloads.DOWNLOADS[CANADA], address=address)
        monkeypatch.setitem(downloads.DOWNLOADS, CANADA, local)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield lambda body, status=200, length=None: reply.update(
            body=body, status=status, length=length or len(body)
        )
        server.shutdown()


def test_a_download_is_installed_with_progress(serve, reference, monkeypatch):
    content = (reference / "canada" / "mu.pred3125.rda").read_bytes()
    serve(content)
    totals, progress = [], installing.progress
    monkeypatch.setattr(
        installing, "progress", lambda n, *rest: totals.append(n) or progress(n, *rest)
    )
    assert not pvs.value_sets().filter(id=CANADA)["installed"].item()
    assert pvs.install(CANADA).is_file()
    assert totals == [len(content)]
    assert pvs.value_sets().filter(id=CANADA)["installed"].item()
    assert pvs.value_set(CANADA).draws().height == 100 * 3125


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ({"body": b"another file"}, "SHA-256"),
        ({"body": b"cut", "length": 1000}, "SHA-256"),
        ({"body": b"", "status": 404}, "404"),
        ({"body": b"x" * 200}, "far larger"),
    ],
)
def test_a_broken_or_wrong_download_leaves_nothing(serve, home, monkeypatch, reply, message):
    monkeypatch.setattr(installing, "MAX_BYTES", 100)
    serve(**reply)
    with pytest.raises(pvs.FileError, match=message + ".*file="):
        pvs.install(CANADA)
    assert not list(home.iterdir())


def test_a_wrong_file_does_not_harm_an_installed_table(installed, reference):
    with pytest.raises(pvs.FileError, match="SHA-256"):
        pvs.install(CANADA, file=reference / "dsu" / "sysdata.rda")
    assert pvs.value_set(CANADA).uncertainty == "draws"


def test_an_unknown_name_or_an_absent_file_is_refused(tmp_path):
    with pytest.raises(pvs.OptionError, match='"dsu"'):
        pvs.install("canada")
    with pytest.raises(pvs.FileError, match="cannot read"):
        pvs.install("dsu", file=tmp_path / "absent.rda")


def test_using_a_table_before_it_is_installed_gives_the_call():
    frame = pl.DataFrame({"state": 11111, "age": 40, "sex": "male"})
    for vs, name in ((CANADA, CANADA), (f"{CANADA}-crosswalk", CANADA), (pvs.DSUMapping(), "dsu")):
        with pytest.raises(pvs.ValueSetError, match=rf'pvs\.install\("{name}"\)'):
            frame.lazy().vs.score(vs)


def test_installed_format_1_still_opens_and_damage_is_noticed(home):
    """With made-up utilities, in the layouts that `install` writes."""
    (home / "installed").mkdir()
    made_up = pvs.value_set("eq5d5l-no").draws(100)
    made_up.write_parquet(path := home / "installed" / f"{CANADA}.format-1.parquet")
    assert_allclose(pvs.value_set(CANADA).draws(), made_up, rtol=0)
    made_up[1:].write_parquet(path)
    with pytest.raises(pvs.ValueSetError, match=r"damaged.*pvs\.install"):
        pvs.value_set(CANADA)

    table = (
        pvs.value_set("eq5d3l-uk").table().select("state", "utility", to=pl.lit("eq5d5l-england"))
    )
    for more in (
        {"age_band": ["18-34", "35-44", "45-54", "55-64", "65+"]},
        {"sex": ["female", "male"]},
    ):
        table = table.join(pl.DataFrame(more), how="cross")
    table.write_parquet(home / "installed" / "dsu.format-1.parquet")
    frame = pl.DataFrame({"state": 21232, "age": 40, "sex": "male"})
    assert frame.vs.score(pvs.DSUMapping(to="eq5d5l-england"))["utility"].item() == 0.088


def test_tsuis_two_inconsistent_pairs(installed):
    pairs = pvs.value_set(CANADA).inconsistencies().select("better_state", "worse_state")
    assert pairs.rows() == [(21415, 21515), (22415, 22515)]
