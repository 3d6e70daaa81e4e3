"""The level that an answer's plain English severity words give.

Only what is unmistakable is recognised: "no answer" and "unable to say" are not levels.
"""

import re

from polars_vs.base.instruments import Instrument, built_in

_TOPIC = (
    r"(problems?|difficult(y|ies)|trouble|pain|discomfort|anxious|anxiety|depressed|depression"
    r"|worried|sad|unhappy|walk(ing)?|wash(ing)?|dress(ing)?|activit(y|ies)|bed)\b"
)
_ABSENT = re.compile(rf"\b(no|not|not at all) {_TOPIC}")
_DOUBT = re.compile(
    r"\b(no|not|t|never|cannot|without|less|more|than|answer\w*|respon\w+|missing|unknown|know"
    r"|say|assess\w*|record\w*|report\w*|data|rate|rating|score|given|stated)\b"
)
_FILLER = frozenset(["i", "am", "have", "to", "or", "do", "of"])


def severity(text: str, instrument: Instrument) -> int | None:
    """The level that `text` names; 0 if its word is another instrument's; None if it is unclear."""
    if not instrument.words:
        return None
    text = " ".join(re.findall("[a-z]+", text))
    own = {word: level for level, words in enumerate(instrument.words, 1) for word in words}
    foreign = {word: 0 for other in built_in().values() for level in other.words for word in level}
    known = foreign | own
    rest, absences = _ABSENT.subn("", text)
    found = {known["no"]} if absences else set()
    for word, level in known.items():
        if word != "no":
            rest, hits = re.subn(rf"\b{re.escape(word)}(ly)?\b", "", rest)
            found |= {level} if hits else set()
    on_topic = re.search(rf"\b{_TOPIC}", text) or _FILLER.issuperset(rest.split())
    return found.pop() if len(found) == 1 and on_topic and not _DOUBT.search(rest) else None
