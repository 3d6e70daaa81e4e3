"""`install`: the only code that touches the network."""

import hashlib
import io
import os
import sys
import warnings
from pathlib import Path
from typing import IO

from polars_vs.base.advice import Advice
from polars_vs.base.checks import choice
from polars_vs.base.errors import FileError
from polars_vs.base.extras import require
from polars_vs.base.progress import progress
from polars_vs.files.atomic import atomic
from polars_vs.valuing.registry.downloads import DOWNLOADS, location

MAX_BYTES = 50 * 10**6
TIMEOUT_SECONDS = 60


def install(name: str, file: str | os.PathLike[str] | None = None) -> Path:
    """Put other people's tables in the data directory, and return the installed file.

    `name` is `"eq5d5l-ca-mi"` (the Canadian draws) or `"dsu"` (the NICE DSU mapping). The table
    is downloaded from a pinned address, or read from `file`, a copy of that download. Its SHA-256
    is checked, and a failure leaves nothing behind. Needs the extra `install`.
    """
    choice("name", name, DOWNLOADS)
    download = DOWNLOADS[name]
    rdata = require("rdata", "install", f'installing "{name}"')
    source = download.address if file is None else Path(file).expanduser()
    by_hand = Advice("install_file", name, f'pvs.install("{name}", file=...)')
    fix = f"Download {download.address} yourself, and run {by_hand}."
    content = _fetch(source, name, fix)
    if (digest := hashlib.sha256(content).hexdigest()) != download.sha256:
        raise FileError(
            f'{source} is not the file for "{name}": its SHA-256 checksum is {digest}, not '
            f"{download.sha256}. Nothing was installed. {fix}"
        )
    with warnings.catch_warnings():
        # The reader remarks on R classes and encodings of objects that are not used here.
        warnings.simplefilter("ignore")
        table = download.convert(rdata.read_rda(io.BytesIO(content)))
    path = location(name)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(
            f"cannot make {path.parent}: {error.strerror}. Set POLARS_VS_HOME to another folder."
        ) from error
    with atomic(path) as scratch:
        table.write_parquet(scratch)
    return path


def _fetch(source: str | Path, name: str, fix: str) -> bytes:
    import http.client
    import urllib.error
    import urllib.request

    try:
        if isinstance(source, Path):
            with source.open("rb") as stream:
                return _drain(stream, source.stat().st_size, name, fix)
        with urllib.request.urlopen(source, timeout=TIMEOUT_SECONDS) as response:
            return _drain(response, response.length, name, fix)
    except (OSError, http.client.HTTPException) as error:
        if isinstance(error, urllib.error.HTTPError):
            error.close()
        cause = getattr(error, "strerror", None) or error
        if sys.platform == "darwin" and "CERTIFICATE_VERIFY_FAILED" in str(error):
            fix = f'Open "Install Certificates.command" in Python\'s folder of Applications. {fix}'
        raise FileError(f"cannot read {source}: {cause}. Nothing was installed. {fix}") from error


def _drain(stream: IO[bytes], size: int | None, name: str, fix: str) -> bytes:
    content = bytearray()
    with progress(size, name, "B") as bar:
        while chunk := stream.read(2**16):
            content += chunk
            bar.update(len(chunk))
            if len(content) > MAX_BYTES:
                raise FileError(f'this is far larger than the file for "{name}". {fix}')
    return bytes(content)
