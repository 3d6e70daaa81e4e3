"""The library's messages, with flags to type in place of Python's options.

>>> as_flags('If -99 means no answer, pass missing=[-99, "not asked"].')
"If -99 means no answer, pass --missing -99 --missing 'not asked'."
"""

import re
import shlex

_OPTIONS = (
    *("sheet", "member", "encoding", "separator", "decimal", "day_first", "header_row"),
    *("last_row", "pad_rows", "null_values", "max_bytes"),
    *("dims", "state", "missing", "labels", "on_invalid", "name", "age", "sex", "sex_codes"),
    *("by", "arm", "reference", "weights", "cluster", "counts", "draws", "seed", "conf_level"),
    *("id", "time", "unit", "discount", "death", "horizon", "gaps", "start", "end", "sd", "decay"),
)
_RENAMED = {
    "labels": "--label",
    "null_values": "--null-value",
    "sex_codes": "--sex-code",
    "sd": "--misspecification",
}
_SWITCHES = {
    "day_first=True": "--day-first",
    "day_first=False": "--month-first",
    "pad_rows=True": "--pad-rows",
}
_PHRASES = {
    r'Run pvs\.install\("[^"]*"\), or in a terminal:': "Run:",
    r'pvs\.install\("([^"]*)", file=\.\.\.\)': r"polars-vs install \1 --file FILE",
    r'pvs\.install\("([^"]*)"\)': r"polars-vs install \1",
    r"pvs\.value_sets\(\)": "`polars-vs list`",
    r"\.with_misspecification\(sd\)": "--misspecification SD",
    r"(?<= )\.fixed\(\)": "--fixed",
    r"DSUMapping\((sex_codes=\{[^}]*\})\)": r"\1",
    r", as in df\.pivot\([^)]*\)": "",
    r" For a row per patient with several visits, see stack_visits\.": "",
    r"Convert it, as with \.str\.to_date\(\) or \.replace_strict\([^)]*\)\.": (
        "Recode it in the file, or pass --start and --end for a change between two visits."
    ),
    r", or convert it with str\.to_date": "",
    r"Cast it to a numeric type\.": "Correct the cells that are not numbers, or pass --null-value.",
    r"or pass a mapping from dimension to column": "or give each as DIMENSION=COLUMN",
    r"unit= must be one of (.*), not None\.": r"QALYs need --unit, one of \1.",
    r"or to None for no answer": "or to none for no answer",
    r", or pass the `\.instrument` of a value set": "",
}

_TEXT = r'"[^"]*"'
_ATOM = rf"{_TEXT}|True|False|None|-?[0-9]+(?:\.[0-9]+)?(?:e[-+][0-9]+)?|[0-9]{{4}}-[-0-9]{{5}}"
_ITEM = re.compile(rf"{_TEXT}|[^\s,:\[\]{{}}]+")
_VALUE = rf'\[(?:{_TEXT}|[^]"])*\]|\{{(?:{_TEXT}|[^}}"])*\}}|{_ATOM}'
# Quoted text is the user's own, and is matched only to step over it. Nor is a path an option.
_OPTION = re.compile(rf"{_TEXT}|(?<![^\s(])({'|'.join(_OPTIONS)})=({_VALUE})?(?=[.,;:)?]*(?:\s|$))")


def as_flags(message: str) -> str:
    """`message`, for someone at a shell."""
    for pattern, replacement in _PHRASES.items():
        message = re.sub(pattern, replacement, message)
    return _OPTION.sub(_flags, message)


def _flags(found: re.Match[str]) -> str:
    option, value = found.groups()
    if option is None or found[0] in _SWITCHES:
        return _SWITCHES.get(found[0], found[0])
    flag = _RENAMED.get(option, f"--{option.replace('_', '-')}")
    if value is None:
        return flag
    words = [_word(item) for item in _ITEM.findall(value)]
    if value.startswith("{"):
        words = [f"{key}={target}" for key, target in zip(words[::2], words[1::2], strict=False)]
    elif option == "dims" and not any("," in word for word in words):
        words = [",".join(words)]
    return " ".join(f"{flag} {shlex.quote(word)}" for word in words or [""])


def _word(item: str) -> str:
    return item[1:-1] if item.startswith('"') else {"...": "LEVEL", "None": "none"}.get(item, item)
