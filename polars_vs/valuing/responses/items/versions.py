"""Noticing answers to the other version of a form, by the codes of the two role items.

They have two codes in version 1 and five in version 2. So version 1's "no limit" is a valid code in
version 2, where it means a limit.
"""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.notices import Notice, NoticeKind
from polars_vs.valuing.responses.answers import Answers, Invalid
from polars_vs.valuing.responses.items.forms import Form, forms
from polars_vs.valuing.responses.options import Coding

ENOUGH_ANSWERS = 20
"""Two for each respondent. Fewer people could well all be much limited in both roles."""
LIKE_VERSION_1 = NoticeKind(
    "role-codes-of-version-1",
    finding="{total:,} answers to the role items RP3 and RE2 were looked at, and none has a code "
    "above 2, as in version 1. Read as version 2, all of them count as limited.",
    fix="If they are answers to the {other}, use {form}.",
    importance="conclusion",
)
LIKE_VERSION_2 = NoticeKind(
    "role-codes-of-version-2",
    finding="{above_2:,} of {total:,} answers to the role items RP3 and RE2 have a code from 3 to "
    "5, which only version 2 has.",
    fix="If they are answers to the {other}, use {form}.",
    importance="conclusion",
)


@dataclass(eq=False)
class RoleCodes:
    """A tally of the answers to the role items."""

    form: Form
    coding: Coding
    counts: Counter[int] = field(default_factory=Counter)
    settled: bool = False

    def add(self, value: object, count: int) -> None:
        widest = forms()["sf12v2"].as_instrument
        with suppress(Invalid):
            if code := Answers(widest, self.coding).level(value, widest.dimensions.index("RP3")):
                self.counts[code] += count

    def doubt(self) -> Notice | None:
        """Why these look like the other version's answers."""
        total, other = self.counts.total(), self.form.other_version
        above_2 = total - self.counts[1] - self.counts[2]
        facts = {"total": total, "other": other.name, "form": Advice("form", other.id)}
        if total >= ENOUGH_ANSWERS and self.form.version == 2 and not above_2:
            return LIKE_VERSION_1(**facts)
        if total >= ENOUGH_ANSWERS and self.form.version == 1 and above_2 > total / 4:
            return LIKE_VERSION_2(**facts, above_2=above_2)
        return None

    def watch(self, columns: Sequence[pl.Series]) -> None:
        """Judge a query by the first batches that hold enough answers, and warn at most once."""
        if self.settled:
            return
        for column in columns:
            for value, count in column.alias("value").value_counts().iter_rows():
                self.add(value, count)
        if self.counts.total() >= ENOUGH_ANSWERS and not self.settled:
            self.settled = True
            if doubt := self.doubt():
                doubt.give()
