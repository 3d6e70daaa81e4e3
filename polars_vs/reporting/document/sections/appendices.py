"""What a reviewer checks last: the reporting standard, and the plan that gave the results."""

from collections.abc import Iterator, Mapping
from importlib.metadata import PackageNotFoundError, version

from polars_vs.base.frames import several
from polars_vs.reporting.document import phrases
from polars_vs.reporting.document.blocks import Block, Heading, Listing, Row, Table
from polars_vs.reporting.document.material import Material
from polars_vs.reporting.document.privacy import WITHHELD, shareable_plan
from polars_vs.reporting.document.sections import works
from polars_vs.reporting.plans.text import as_text

# Each item's topic, the ids of the sections that meet it, and what only the authors can add.
_CHEERS = (
    ("Title", "", "That it is an economic evaluation, and of what."),
    ("Abstract", "summary", "The context and the conclusion."),
    ("The question", "", "Why the study was done, and which decision it informs."),
    ("Analysis plan", "plan", "Whether it was fixed beforehand, and where it is kept."),
    ("Who was studied", "patients", "Who was eligible."),
    ("Setting", "", "The country and the kind of care."),
    ("What was compared", "patients", "What each arm received, and why it was chosen."),
    ("Whose costs count", "perspective", "Why that perspective was taken."),
    ("Period covered", "summary methods", "Why that period is long enough."),
    ("Discounting", "summary methods", "The source of the rate, or why there is none."),
    ("Choice of outcome", "methods", "Why it captures the benefits and harms."),
    ("How health was measured", "completeness responses methods", "Who answered, and how."),
    ("How health was valued", "value-set methods", "Why that value set was chosen."),
    ("How costs were found", "costs methods", "How use was recorded, and the prices' sources."),
    ("Currency and price year", "prices", "Any conversion between currencies."),
    ("Any decision model", "", "Its description, or that there was none."),
    ("Statistical methods", "review completeness methods", ""),
    ("Differences between patients", "subgroups", "Which subgroups were planned, if any."),
    ("Fairness", "", "How effects fall across social groups, if that was studied."),
    ("How uncertainty was handled", "methods value-set", ""),
    ("Involving patients and others", "", "How they shaped the study."),
    ("Inputs of the analysis", "costs responses plan", ""),
    ("Main results", "summary decision", ""),
    ("What uncertainty does to them", "decision scenarios value-set", ""),
    ("What that involvement changed", "", "Its effect on the methods or findings."),
    ("Discussion", "", "The meaning, limits and reach of the findings."),
    ("Funding", "", "Who paid, and their part in the work."),
    ("Competing interests", "", "Those of each author."),
)


def cheers(m: Material, titles: Mapping[str, str]) -> Iterator[Block]:
    """`titles` are those of the sections that the document has, by their ids."""
    given, cost = m.study.plan.cost, m.study.analysis.cost
    if cost is None:
        return
    year = getattr(cost, "price_year", None) or given.price_year
    tested = any(one.interaction is not None for one in m.found.scenarios)
    stated = {
        "perspective": "summary methods" * bool(getattr(cost, "perspectives", ())),
        "prices": "summary methods" * bool(year and given.currency),
        "subgroups": "decision " * bool(several(m.study.analysis.by)) + "scenarios" * tested,
    }
    unstated = {
        "perspective": "The perspective, and why it was taken.",
        "prices": "The currency, the price year and any conversion.",
    }
    rows = []
    for number, (topic, ids, left) in enumerate(_CHEERS, 1):
        where = "; ".join(titles[id] for id in stated.get(ids, ids).split() if id in titles)
        left = left if where else unstated.get(ids, left)
        rows.append(Row([f"{number}. {topic}", where or "Not here", left or "Nothing."]))
    yield (
        "The table follows the 28 items of the CHEERS 2022 checklist, in other words than its own. "
        f"Check the finished paper against the checklist itself: {works.CHEERS}"
    )
    headings = list(map(Heading, ("Item", "Section of this document", "Left to the authors")))
    yield Table("Where each item of CHEERS 2022 is met", headings, rows, words=3)


def version_of(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "(version unknown)"


def plan(m: Material) -> Iterator[Block]:
    study, text = m.study, as_text(shareable_plan(m.study.plan), commented=False)
    lacks = ["some choices that were given as Python objects"] * bool(study.supplied)
    lacks += ["a condition that names patients"] * (WITHHELD in text)
    lacks += ["the data themselves, which were a table in memory"] * (not study.from_file)
    yield (
        "This plan holds the choices of the analysis. To repeat it, save the plan as plan.toml in "
        "a folder with the files that it names, and give the command: polars-vs run plan.toml"
    )
    if lacks:
        yield f"The plan is incomplete, and lacks {phrases.in_words(lacks)}."
    yield Listing(text)
    others = phrases.in_words(f"{name} {version_of(name)}" for name in ("polars", "numpy", "scipy"))
    yield (
        f"It was run by polars-vs {version_of('polars-vs')}, with {others}, on data with these "
        "SHA-256 checksums."
    )
    yield Listing("\n".join(f"{value}  {name}" for name, value in study.checksums.items()))
