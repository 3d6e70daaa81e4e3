"""What each browser tab owns: a private folder, the file in it, and a process to work on it."""

import re
import secrets
from contextlib import suppress
from pathlib import PureWindowsPath

from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response

from polars_vs.app.folders import Folder, sweep
from polars_vs.app.jobs import MOST_BYTES, Upload
from polars_vs.app.worker import Worker

TOO_LARGE = (
    f"The page takes files of up to {MOST_BYTES // 10**6} MB. Zip a larger CSV file, or use the "
    "polars-vs command, which has no limit."
)


class Tab:
    """`token` is known only to the tab's own page, and lets it upload."""

    def __init__(self) -> None:
        self.token = secrets.token_hex(32)
        self._folder = Folder()
        self.folder = self._folder.path
        self.worker = Worker(self.folder)
        self.upload: Upload | None = None

    def place_for(self, name: str) -> Upload:
        """Where to keep a file. Only its ending, which tells its format, comes from `name`."""
        name = PureWindowsPath(name).name[-200:] or "data"
        ending = re.search(r"(\.[A-Za-z0-9]{1,10}){0,2}\Z", name)
        return Upload(self.folder / f"{secrets.token_hex(8)}{ending[0] if ending else ''}", name)

    def replace(self, upload: Upload) -> None:
        old, self.upload = self.upload, upload
        if old is not None:
            # Windows refuses while the file is being read. It then goes with the folder.
            with suppress(OSError):
                old.path.unlink()

    def close(self) -> None:
        self.worker.stop()
        self._folder.remove()


class Tabs:
    """The tabs that are open."""

    def __init__(self) -> None:
        sweep()
        self._by_token: dict[str, Tab] = {}

    def open(self) -> Tab:
        tab = Tab()
        self._by_token[tab.token] = tab
        return tab

    def close(self, tab: Tab) -> None:
        self._by_token.pop(tab.token, None)
        tab.close()

    def close_all(self) -> None:
        for tab in list(self._by_token.values()):
            self.close(tab)

    async def receive(self, request: Request) -> Response:
        """Keep the request's body as its tab's file, if it is whole and within the limit."""
        tab = self._by_token.get(request.path_params["token"])
        if tab is None:
            return PlainTextResponse("This tab is no longer open. Reload the page.", 404)
        if int(request.headers.get("content-length", 0)) > MOST_BYTES:
            return PlainTextResponse(TOO_LARGE, 413)
        upload = tab.place_for(request.query_params.get("name", ""))
        try:
            with upload.path.open("xb") as file:
                async for block in request.stream():
                    if file.tell() + len(block) > MOST_BYTES:
                        return PlainTextResponse(TOO_LARGE, 413)
                    file.write(block)
            tab.replace(upload)
        except (OSError, ClientDisconnect) as error:
            reason = getattr(error, "strerror", None) or "the upload was cut short"
            return PlainTextResponse(f"The file could not be kept: {reason}.", 500)
        finally:
            if tab.upload is not upload:
                upload.path.unlink(missing_ok=True)
        return Response(status_code=204)
