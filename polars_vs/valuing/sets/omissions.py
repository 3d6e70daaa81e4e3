"""Notices that a result leaves out some of the value set's uncertainty, or assumes it."""

from polars_vs.base.advice import Advice
from polars_vs.base.errors import NoUncertaintyWarning
from polars_vs.base.notices import Notice, NoticeKind
from polars_vs.valuing.sets.distribution import Distribution

TYPICAL = Advice("typical_error", True, python=".with_typical_error()")
RESPONDENTS = Advice("respondents", python=".with_typical_error(respondents=...)")

NO_UNCERTAINTY = NoticeKind(
    "no-uncertainty",
    finding="No uncertainty is published for {sets}, so results hold sampling error only, and "
    "their intervals are too narrow.",
    fix="To add the error that is typical of a published value set, use {typical}.",
    category=NoUncertaintyWarning,
)
NO_SCALE_ERROR = NoticeKind(
    "no-scale-error",
    finding="The value-set error of {sets} is too small: it omits the error of the factor that "
    "anchors the set on the utility scale, which is not published. Where it is published, that "
    "error is the larger part of the sampling error.",
    fix="Report the value-set error as a lower bound, or give that factor's standard error in a "
    "spec of your own.",
)
EXTRAPOLATED = NoticeKind(
    "typical-error-extrapolated",
    finding="The typical error of {set} is an extrapolation: its size comes from time trade-off "
    "studies of the adult EQ-5D, and this value set {unlike}.",
    importance="note",
    quiet=True,
)
ASSUMED_SIZE = NoticeKind(
    "typical-error-assumed-size",
    finding="The size of the study behind {set} is not known here, so its typical error assumes "
    "{count} respondents.",
    fix="Take the number from the study's paper, and give it with {respondents}.",
    importance="note",
    quiet=True,
)


def warn_of_omissions(*sets: tuple[str, Distribution]) -> None:
    """At most one warning of each kind, for all the (id, distribution) pairs."""
    by_id = dict(sets)
    if unpublished := [id for id, found in by_id.items() if found.uncertainty == "none"]:
        NO_UNCERTAINTY.warn(sets=", ".join(unpublished), typical=TYPICAL)
    if unanchored := [id for id, found in by_id.items() if found.omits_scale_error]:
        NO_SCALE_ERROR.warn(sets=", ".join(unanchored))
    for id, found in by_id.items():
        for notice in assumptions(id, found):
            notice.give()


def assumptions(id: str, distribution: Distribution) -> list[Notice]:
    """What a document must say of a typical error."""
    basis, found = distribution.typical, []
    if basis and basis.unlike:
        found.append(EXTRAPOLATED(set=id, unlike=basis.unlike))
    if basis and basis.size_is_assumed:
        found.append(ASSUMED_SIZE(set=id, count=basis.respondents, respondents=RESPONDENTS))
    return found
