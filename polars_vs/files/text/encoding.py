"""Working out how a text file is encoded."""

import codecs
import re
from itertools import islice

from polars_vs.base.advice import Advice
from polars_vs.base.errors import FileError, MissingExtraError
from polars_vs.base.extras import require
from polars_vs.base.notices import NoticeKind
from polars_vs.files import limits
from polars_vs.files.source import Contents

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950)] + ["gb18030"]
_SAMPLE = 1 << 16
_LINE_END = re.compile("[\r\n]")

GUESSED = NoticeKind(
    "encoding-guessed",
    finding="The text of {file} is not UTF-8, so it was read as {guess}, which is a guess.",
    example='On that guess, line {line} holds "{cell}".',
    fix="Use {encoding} if its accents look right, or else the encoding that it was saved in.",
    private=("cell",),
)


def encoding_of(source: Contents, given: str | None) -> str:
    """An encoding that decodes all of `source`. A guess comes with a warning."""
    head = source.head(4096)
    marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    known = marked or given or _unmarked_utf16(head)
    line = _first_bad_line(source, known or "utf-8")
    if line is None:
        return known or "utf-8"
    if known is None:
        sample = _sample(source)
        # Accents in UTF-8 beside a bad byte mean damage or a mixture, not a code page.
        utf8 = sample.decode("utf-8", "replace")
        if len(re.findall("[^\0-\x7f\ufffd]", utf8)) < 2 * utf8.count("\ufffd"):
            for guess in _guesses(sample):
                if _first_bad_line(source, guess) is None:
                    example = sample.decode(guess, "replace").splitlines()[0][:60]
                    GUESSED.warn(
                        file=source.name,
                        guess=guess,
                        line=line,
                        cell=example,
                        encoding=Advice("encoding", guess),
                    )
                    return guess
    raise FileError(
        f"line {line} of {source.name} is not valid {known or 'utf-8'}. The file is damaged, "
        f'mixes encodings or has another one. Pass {Advice("encoding")}, such as "cp1252", or '
        "save it as CSV UTF-8."
    )


def _unmarked_utf16(head: bytes) -> str | None:
    """Digits and separators leave a zero in every other byte."""
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _first_bad_line(source: Contents, encoding: str) -> int | None:
    """This first pass through the file also refuses a line that is too long to take in."""
    decoder = codecs.getincrementaldecoder(encoding)()
    passed = unbroken = 0

    def line(within: int) -> int:
        """Lines are counted only once there is a fault to place."""
        texts = codecs.iterdecode(islice(source.blocks(), passed), encoding, "replace")
        return 1 + within + sum(text.count("\n") for text in texts)

    try:
        for block in source.blocks():
            text = decoder.decode(block)
            if (zero := text.find("\0")) >= 0:
                where = line(text.count("\n", 0, zero))
                raise FileError(
                    f"line {where} of {source.name} holds a zero byte, so the file is damaged or "
                    f"is not text. Save it again as CSV UTF-8, or pass {Advice('encoding')}."
                )
            ended = _LINE_END.search(text)
            unbroken += ended.start() if ended else len(text)
            if unbroken > limits.LINE:
                raise limits.line_too_long(source.name, line(0))
            if ended:
                unbroken = len(text) - 1 - max(text.rfind("\n"), text.rfind("\r"))
            passed += 1
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        return line(error.object.count(b"\n", 0, error.start))
    except UnicodeError:
        return line(0) if passed else 1
    return None


def _sample(source: Contents) -> bytes:
    """The first fields that are not ASCII: a table's digits would drown them out."""
    fields: list[bytes] = []
    size = 0
    for block in source.blocks():
        if not block.isascii():
            found = [field for field in re.split(b"[,;\t\r\n]", block) if not field.isascii()]
            fields += found
            size += sum(map(len, found))
        if size > _SAMPLE:
            break
    return b"\n".join(fields[:2000])


def _guesses(sample: bytes) -> list[str]:
    """Code pages, likeliest first."""
    # Western text has lone accents among ASCII letters, and on so little a detector is a lottery.
    if not re.search(b"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|[a-z][\xb3\xb9\x9c\x9f\xbf]", sample):
        return ["cp1252"]
    try:
        detector = require("charset_normalizer", "files", "guessing an encoding")
    except MissingExtraError as error:
        raise MissingExtraError(f"{error.marked} Or pass {Advice('encoding')}.") from error
    matches = detector.from_bytes(sample, cp_isolation=_CODE_PAGES)
    return [*(match.encoding for match in matches), "cp1252"]
