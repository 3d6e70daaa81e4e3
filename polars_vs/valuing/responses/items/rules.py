"""Which SF-6D level each combination of item codes gives.

Codes are the raw ones, counted from 1 in the order printed on the form. The rules agree with the R
package SF6Dvalues 0.6.1, except that it reads the SF-36's other social item by mistake.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from polars_vs.base.types import Ints
from polars_vs.valuing.responses.items.forms import Form

ROLE_ITEMS = ("RP3", "RE2")


@dataclass(frozen=True)
class Rule:
    """`level` takes a code for each of `items`."""

    items: tuple[str, ...]
    level: Callable[..., int]


def rules(form: Form) -> dict[str, Rule]:
    """By dimension. Where two items disagree, the one that points to the worse level wins."""

    def limited(code: int) -> bool:
        return code < form.codes["RP3"]

    def of_five(code: int) -> int:
        """Version 1 has six codes for mood and vitality. Its third is merged with the second."""
        return code - 1 if form.version == 1 and code >= 3 else code

    shared = {
        "RL": Rule(ROLE_ITEMS, lambda rp3, re2: 1 + limited(rp3) + 2 * limited(re2)),
        "SF": Rule(("SF2",), lambda sf2: 6 - sf2),
        "VIT": Rule(("VT2",), of_five),
    }
    if form.instrument.id == "sf6d12":
        return shared | {
            "PF": Rule(("PF02",), lambda pf02: 4 - pf02),
            "PAIN": Rule(("BP2",), lambda bp2: bp2),
            "MH": Rule(("MH4",), lambda mh4: 6 - of_five(mh4)),
        }
    return shared | {
        "PF": Rule(("PF01", "PF02", "PF10"), _physical_functioning),
        "PAIN": Rule(("BP1", "BP2"), lambda bp1, bp2: 1 if bp1 == bp2 == 1 else bp2 + 1),
        "MH": Rule(("MH1", "MH4"), lambda mh1, mh4: 6 - of_five(min(mh1, mh4))),
    }


def _physical_functioning(pf01: int, pf02: int, pf10: int) -> int:
    if pf10 < 3:
        return 7 - pf10
    if pf02 < 3:
        return 5 - pf02
    return 2 if pf01 < 3 else 1


@cache
def level_table(form: Form, dimension: str) -> Ints:
    """The level for each combination of the rule's codes, with an axis for each item.

    Code 0 is no answer. It is tolerated where every possible answer gives the same level, and
    otherwise the level is 0.
    """
    rule = rules(form)[dimension]
    tops = [form.codes[item] for item in rule.items]
    table = np.zeros([top + 1 for top in tops], dtype=np.int32)
    for codes in np.ndindex(table.shape):
        possible = [[c] if c else range(1, top + 1) for c, top in zip(codes, tops, strict=True)]
        levels = {rule.level(*answers) for answers in product(*possible)}
        table[codes] = levels.pop() if len(levels) == 1 else 0
    table.flags.writeable = False
    return table
