"""`serve`: starting the page, on this computer alone."""

import mimetypes
import socket
import sys
import threading
import webbrowser

from polars_vs.base.advice import Advice
from polars_vs.base.checks import whole
from polars_vs.base.errors import OptionError
from polars_vs.base.extras import require

ADDRESS = "127.0.0.1"
_HIGHEST_PORT = 65_535


def serve(port: int | None = None, browser: bool = True) -> None:
    """Serve the page until the process is stopped. Without a `port`, a free one is taken."""
    for module in ("starlette", "uvicorn", "websockets", "jinja2", "altair", "vl_convert"):
        require(module, "app", "the web page")
    import uvicorn

    from polars_vs.app.application import application

    # Windows takes these from its registry, where another program may have made them plain text.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")
    with _listening(port) as listener:
        port = listener.getsockname()[1]
        # An access log would hold the names of the files.
        config = uvicorn.Config(
            application(port),
            log_level="warning",
            access_log=False,
            proxy_headers=False,
            use_colors=False,
        )
        address = f"http://{ADDRESS}:{port}/"
        print(f"polars-vs is at {address}\nPress Ctrl-C here to stop it.", file=sys.stderr)
        if browser:
            # A browser in the terminal would not return before the page is served.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        uvicorn.Server(config).run([listener])


def _listening(port: int | None) -> socket.socket:
    if port is not None and whole("port", port, 1) > _HIGHEST_PORT:
        raise OptionError(f"{Advice('port')} must be at most {_HIGHEST_PORT}, not {port}.")
    try:
        return socket.create_server((ADDRESS, port or 0))
    except OSError as error:
        reason = str(error.strerror or error).partition(" (while")[0].rstrip(".")
        raise OptionError(
            f"cannot listen on port {port}: {reason}. Pass another {Advice('port')}, or leave it "
            "out to take a free one."
        ) from error
