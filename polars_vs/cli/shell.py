"""Writing a word of a command so that the user's shell passes it on as it is."""

import re
import shlex
import sys


def quoted(word: str) -> str:
    """`word`, in quotes if the shell would split it or act on it."""
    return for_windows(word) if sys.platform == "win32" else shlex.quote(word)


def for_windows(word: str) -> str:
    """Double quotes, which Command Prompt and PowerShell both read.

    They share no way to escape a variable, so the first expands `%name%` and the second `$name`.
    """
    # PowerShell splits a word such as -a.b, and reads a comma as a list.
    if re.fullmatch(r"(?!-[^-\d].*[.:])[\w+=:./\\-]+", word):
        return word
    # Backslashes are literal, but for those just before a quote.
    doubled = re.sub(r'(\\+)(?="|\Z)', r"\1\1", word)
    return '"' + doubled.replace('"', '""') + '"'
