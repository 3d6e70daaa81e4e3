"""From the bytes of a TOML file, which may be a stranger's, to its tables, within limits."""

import codecs
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any, TypeAlias

from polars_vs.base.errors import PolarsVsError

Refusal: TypeAlias = type[PolarsVsError]

# The parser's time and memory grow with the square of a key's depth, and each table costs about a
# kilobyte. A real file is at most 6 deep, and has a few dozen tables.
MAX_DEPTH = 16
MAX_TABLES = 50_000
MAX_WORD = 500

# A closing quote is optional, so that no match fails and has to be tried again from further on.
_TEXT_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]+|\\.|"(?!""))*"{0,5}'
    r"|'''(?:[^']+|'(?!''))*'{0,5}"
    r'|"(?:[^"\\\n]+|\\.)*"?'
    r"|'[^'\n]*'?"
    r"|#[^\n]*",
    re.DOTALL,
)
_PIECE = re.compile(r"([^\n=,\[\]{}]*)([\n=,\[\]{}]|\Z)")


def read_text(path: Path, kind: str, most_bytes: int, refusal: Refusal, if_large: str = "") -> str:
    """The text of a file of this `kind`, such as "spec", as any editor saves it."""
    try:
        if not path.is_file():
            raise refusal(f"{path}: there is no such file. Give the path of a .toml {kind}.")
        if (size := path.stat().st_size) > most_bytes:
            raise refusal(
                f"{path}: it has {size:,} bytes, above the limit of {most_bytes:,} for a {kind}. "
                f"{if_large}".strip()
            )
        raw = path.read_bytes()
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = raw.decode("utf-16" if wide else "utf-8-sig")
    except OSError as error:
        raise refusal(f"{path}: cannot read it: {error.strerror}.") from error
    except UnicodeError as error:
        raise refusal(f"{path}: it is not UTF-8 text. Save it as UTF-8.") from error
    return text.replace("\r\n", "\n").replace("\r", "\n")


def tables_in(text: str, where: str, kind: str, refusal: Refusal) -> dict[str, Any]:
    """The tables and keys of the file that messages call `where`."""
    _check_limits(text, where, kind, refusal)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        fix = _syntax_fix(text, str(error))
        raise refusal(f"{where}: it is not valid TOML: {error}. {fix}") from error


def _syntax_fix(text: str, error: str) -> str:
    """Name the character at fault, if it is one that pasting from a paper or a page brings."""
    if error.startswith(("Cannot overwrite", "Cannot declare", "Cannot mutate", "Cannot redefine")):
        return "A key or a table may stand only once. Delete the earlier one."
    if at := re.search(r"line (\d+), column (\d+)\)$", error):
        found = text.split("\n")[int(at[1]) - 1][int(at[2]) - 1 :][:1]
        if found == "`":
            return "Remove the lines of backticks that were copied with it."
        if "\\" in text.split("\n")[int(at[1]) - 1]:
            return "Write a path with forward slashes, or put it in single quotes."
        if not found.isascii():
            name = unicodedata.name(found, "unknown").lower()
            return f"The character there is U+{ord(found):04X} ({name}). Retype it in plain text."
    return "Put text in straight quotes, and write numbers with a decimal point."


def _check_limits(text: str, where: str, kind: str, refusal: Refusal) -> None:
    """Refuse what would be slow to parse, in one pass and before the parser sees it."""
    # Texts become runs of quotes and comments become spaces, so every position stays as it was.
    bare = _TEXT_OR_COMMENT.sub(lambda m: (" " if m[0][0] == "#" else '"') * len(m[0]), text)
    brackets, tables, in_value = 0, 0, False
    for piece in _PIECE.finditer(bare):
        words, mark = piece[1].strip(), piece[2]
        is_key = mark == "=" or (mark == "]" and not in_value)
        brackets = max(brackets + (mark in ("[", "{")) - (mark in ("]", "}")), 0)
        in_value = mark == "=" or (in_value and (mark != "\n" or brackets > 0))
        tables += words.count(".") * is_key + (mark == "{" or (mark == "]" and is_key))
        if max(words.count(".") + 1, brackets) > MAX_DEPTH:
            problem = f"keys or brackets are nested beyond the limit of {MAX_DEPTH} levels"
        elif len(words) > MAX_WORD and (is_key or '"' not in words):
            problem = f"a key or a number is longer than the limit of {MAX_WORD} characters"
        elif tables > MAX_TABLES:
            problem = f"it passes the limit of {MAX_TABLES:,} tables"
        else:
            continue
        line = text.count("\n", 0, piece.start()) + 1
        raise refusal(
            f"{where}: in line {line}, {problem}. No {kind} needs that: correct the line, or "
            f"remove the file if it is not a {kind}."
        )
