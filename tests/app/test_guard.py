"""Requests to our own server, with the headers that a browser would send for another site."""

import http.client
import json
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

import polars_vs as pvs
from polars_vs.app.serving import serve
from polars_vs.app.tabs import MOST_BYTES
from tests.app.driving import until

FOREIGN = "http://elsewhere.invalid"


def ask(server, path="/", method="GET", body=None, **headers):
    with closing(http.client.HTTPConnection(server.host)) as connection:
        connection.request(method, path, body, {k.replace("_", "-"): v for k, v in headers.items()})
        return connection.getresponse()


@contextmanager
def tab(server, origin):
    """Gives the token that a page gets."""
    with connect(f"ws://{server.host}/tab", origin=origin, proxy=None) as socket:
        yield json.loads(socket.recv())["token"]


def test_the_page_answers_only_under_its_own_host_and_origin(server):
    assert server.host.startswith("127.0.0.1:")
    answer = ask(server)
    assert answer.status == 200
    assert "default-src 'none'; script-src 'self';" in answer.headers["Content-Security-Policy"]
    assert ask(server, Host=server.host.replace("127.0.0.1", "localhost")).status == 200
    assert ask(server, Host=server.host.replace("127.0.0.1", "elsewhere.invalid")).status == 403
    for origin in (FOREIGN, "null", f"http://{server.host}0"):
        assert ask(server, Origin=origin).status == 403


@pytest.mark.parametrize("origin", [FOREIGN, None])
def test_another_site_cannot_open_a_tab(server, origin):
    with pytest.raises(InvalidStatus, match="403"), tab(server, origin):
        pass


def test_an_upload_needs_its_tabs_token_and_stays_in_that_tabs_folder(server):
    ours = f"http://{server.host}"
    until(lambda: not server.uploads())
    with tab(server, ours) as token:
        path = f"/upload/{token}"
        assert ask(server, path, "POST", b"a", Origin=FOREIGN).status == 403
        assert ask(server, "/upload/0", "POST", b"a", Origin=ours).status == 404
        assert ask(server, "/page.js", "POST", b"a", Origin=ours).status == 403
        assert ask(server, path, "POST", Origin=ours, Content_Length=MOST_BYTES + 1).status == 413
        assert not server.uploads()
        for body in (b"first", b"second"):
            assert ask(server, path, "POST", body, Origin=ours).status == 204
            assert [file.read_bytes() for file in server.uploads()] == [body]
    until(lambda: not server.uploads())
    assert ask(server, path, "POST", b"a", Origin=ours).status == 404


def test_a_file_is_deleted_even_if_the_server_dies_without_warning():
    code = "import os; from polars_vs.app.tabs import Tab; tab = Tab()"
    code += "; (tab.folder / 'a.csv').touch(); print(tab.folder, flush=True); os._exit(1)"
    folder = subprocess.run([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True).stdout
    assert "polars-vs-" in folder
    until(lambda: not Path(folder.strip()).exists())


def test_a_port_that_is_in_use_is_named(server):
    with pytest.raises(pvs.OptionError, match="Pass another port="):
        serve(int(server.host.partition(":")[2]), browser=False)
