"""What each browser tab owns: a private folder, the files in it, and a process to work on them."""

import re
import secrets
import shutil
import tempfile
from pathlib import Path

from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response

from polars_vs.app.folders import Folder, sweep
from polars_vs.app.worker import Worker

MOST_BYTES = 200 * 10**6
TOO_LARGE = (
    f"The page takes files of up to {MOST_BYTES // 10**6} MB. Zip a larger CSV file, or use the "
    "polars-vs command, which has no limit."
)
_LONGEST_NAME = 120
_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d) *(\.|$)")


def safe_name(name: str) -> str:
    """The last part of a path, as any system allows it, and meaning no other place than itself."""
    last = re.sub(r'[<>:"|?*\x00-\x1f\ud800-\udfff]', "_", re.split(r"[/\\]", name)[-1])
    while len(last.encode()) > _LONGEST_NAME:
        last = last[1:]
    last = last.lstrip("~ ").rstrip(". ") or "data"
    return f"_{last}" if _DEVICE.match(last) else last


class Files:
    """The uploads, under the names that the user knows them by. `count` tells a new one."""

    def __init__(self, within: Path) -> None:
        self.folder, self.count = Path(tempfile.mkdtemp(dir=within)), 0

    @property
    def names(self) -> list[str]:
        return sorted(file.name for file in self.folder.iterdir())

    def keep(self, upload: Path, name: str) -> str:
        self.count += 1
        return upload.replace(self.folder / safe_name(name)).name

    def clear(self) -> None:
        # Windows keeps a file that is open. It then goes with the tab's folder.
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder = Path(tempfile.mkdtemp(dir=self.folder.parent))


class Tab:
    """`token` is known only to the tab's own page, and lets it upload."""

    def __init__(self) -> None:
        self.token = secrets.token_hex(32)
        self._folder = Folder()
        self.folder = self._folder.path
        self.worker = Worker(self.folder)
        self.files = Files(self.folder)
        self.upload = self.folder / "upload"
        """The latest upload, until the page says what it is for."""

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
        """Keep the request's body as its tab's upload, if it is whole and within the limit."""
        tab = self._by_token.get(request.path_params["token"])
        if tab is None:
            return PlainTextResponse("This tab is no longer open. Reload the page.", 404)
        if int(request.headers.get("content-length", 0)) > MOST_BYTES:
            return PlainTextResponse(TOO_LARGE, 413)
        part = tab.folder / secrets.token_hex(8)
        try:
            with part.open("xb") as file:
                async for block in request.stream():
                    if file.tell() + len(block) > MOST_BYTES:
                        return PlainTextResponse(TOO_LARGE, 413)
                    file.write(block)
            part.replace(tab.upload)
        except (OSError, ClientDisconnect) as error:
            reason = getattr(error, "strerror", None) or "the upload was cut short"
            return PlainTextResponse(f"The file could not be kept: {reason}.", 500)
        finally:
            part.unlink(missing_ok=True)
        return Response(status_code=204)
