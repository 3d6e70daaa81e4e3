"""Warnings that a result leaves out some, or all, of the value set's uncertainty."""

from polars_vs.base.advice import Advice
from polars_vs.base.errors import NoUncertaintyWarning
from polars_vs.base.notices import warn
from polars_vs.valuing.sets.borrowing import BORROWED, LIKE
from polars_vs.valuing.sets.distribution import Distribution

_CATALOGUE = Advice("list", python="pvs.value_sets()")
# Without `decay`, the states' errors average away, and leave a quarter of the error of a mean.
_MISSPECIFY = Advice("misspecify", python=".with_misspecification(sd, decay=0.28)")
_FIXED = Advice("fixed", python=".fixed()")


def warn_of_omissions(*sets: tuple[str, Distribution]) -> None:
    """At most one warning of each kind, for all the (id, distribution) pairs."""
    if unpublished := {id: found for id, found in sets if found.uncertainty == "none"}:
        warn(_no_uncertainty(unpublished), NoUncertaintyWarning)
    if unanchored := [id for id, found in sets if found.omits_scale_error]:
        warn(
            f"the value-set error of {', '.join(unanchored)} is too small: it omits the error of "
            "the factor that anchors the set on the utility scale, which is not published. Where "
            "it is published, that error is the larger part. Report the value-set error as a lower "
            "bound, or give `scale_std_error` in a spec of your own."
        )


def _no_uncertainty(sets: dict[str, Distribution]) -> str:
    problem = (
        f"no uncertainty is published for {', '.join(sets)}, so results hold sampling error only "
        "and the value-set columns are null."
    )
    conventional = f"accept the conventional analysis with {_FIXED}."
    can_borrow = [id for id, found in sets.items() if found.can_borrow]
    if len(can_borrow) == len(sets):
        return f"{problem} Take the uncertainty of like studies with {BORROWED}, or {conventional}"
    first = "Use"
    if can_borrow:
        first = f"For {', '.join(can_borrow)}, take that of like studies with {BORROWED}. Or use"
    return (
        f"{problem} {first} a set that has some (see {_CATALOGUE}), state an assumption with "
        f"{LIKE} or, for a value set, {_MISSPECIFY}, or {conventional}"
    )
