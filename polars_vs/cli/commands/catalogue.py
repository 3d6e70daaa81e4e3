"""The commands `list`, `show` and `install`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import polars as pl
from typer import Argument, Option

from polars_vs.base import instruments
from polars_vs.base.checks import listing, nearest
from polars_vs.base.errors import OptionError
from polars_vs.cli.output.destination import Output, first_rows
from polars_vs.cli.output.messages import say
from polars_vs.reporting.document.text import joined, paragraph
from polars_vs.valuing.registry import installing
from polars_vs.valuing.registry.catalogue import value_set, value_sets
from polars_vs.valuing.registry.downloads import DOWNLOADS
from polars_vs.valuing.registry.names import is_mapping
from polars_vs.valuing.registry.spec_file import files_of
from polars_vs.valuing.sets.value_set import ValueSet, distribution_of, spec_of


def list_sets(
    *,
    instrument: Annotated[
        str | None, Option(metavar="NAME", help="Only this instrument's, such as eq5d5l.")
    ] = None,
    country: Annotated[
        str | None, Option(metavar="TEXT", help="Only those whose country holds this text.")
    ] = None,
    output: Output,
) -> None:
    """List the value sets.

    Add -crosswalk to an EQ-5D id to read the other version's responses. Add -typical-error to any
    id, to give it the sampling and model error that is typical of tariffs.
    """
    output.guard()
    found = value_sets()
    if instrument is not None:
        own = instrument in found["instrument"]
        found = found.filter(
            instrument=instrument if own else instruments.instrument(instrument).id
        )
    if country is not None:
        countries = found["country"].drop_nulls().unique().sort().to_list()
        matches = [name for name in countries if country.casefold() in name.casefold()]
        if not matches:
            raise OptionError(
                f'no value set\'s country holds "{country}". {nearest(country, countries)}'
            )
        found = found.filter(pl.col("country").is_in(matches))
    output.send(found, partial(_in_brief, found))


def _in_brief(sets: pl.DataFrame, width: int) -> str:
    """A line for each set, with what decides a choice between them."""
    marks = {
        "experience-based": pl.col("perspective") == "experience",
        "not installed": ~pl.col("installed"),
    }
    notes = (pl.when(holds).then(pl.lit(mark)) for mark, holds in marks.items())
    about = pl.concat_list("country", "method", *notes).list.filter(pl.element() != "")
    can_borrow = pl.col("can_borrow") & (pl.col("uncertainty") == "none")
    brief = sets.select(
        "id",
        uncertainty=pl.when(can_borrow).then(pl.lit("can borrow")).otherwise("uncertainty"),
        description=about.list.join(", "),
    )
    more = "For a set's study and citation, run polars-vs show ID. A pipe gets every column."
    return joined(first_rows(brief.lazy(), width), paragraph(more, width))


def show(
    *,
    name: Annotated[str, Argument(metavar="ID", help="A value set's id, or a spec's path.")],
    states: Annotated[
        bool, Option("--states", help="Give every state's utility and standard error.")
    ] = False,
    explain: Annotated[
        str | None, Option(metavar="STATE", help="Give the terms of one state's utility.")
    ] = None,
    inconsistencies: Annotated[
        bool,
        Option("--inconsistencies", help="Give the pairs in which a worse state scores higher."),
    ] = False,
    output: Output,
) -> None:
    """Describe a value set, with its citation and notes."""
    if states + inconsistencies + (explain is not None) > 1:
        raise OptionError("pass only one of --states, --explain and --inconsistencies.")
    output.guard(*files_of(Path(name).expanduser()))
    if is_mapping(name):
        raise OptionError(
            "the DSU mapping has a table for each direction, age band and sex. Use it on a file, "
            "as in --value-set dsu-eq5d3l-uk for EQ-5D-5L responses, or dsu-eq5d5l-england for "
            "EQ-5D-3L responses."
        )
    vs = value_set(name)
    if states:
        output.send(vs.table())
    elif explain is not None:
        output.send(vs.explain(explain))
    else:
        output.send(vs.inconsistencies() if inconsistencies else _description(vs))


def _description(vs: ValueSet) -> pl.DataFrame:
    about, study, table = spec_of(vs).about, spec_of(vs).study, distribution_of(vs)
    utility, can_borrow = table.utility, table.can_borrow and vs.uncertainty == "none"
    rows = [
        ("id", vs.id),
        ("instrument", vs.instrument.name),
        ("dimensions", ", ".join(vs.instrument.dimensions)),
        ("country", about.country),
        ("method", about.method),
        ("respondents", str(study.respondents or "")),
        ("protocol", study.protocol),
        ("perspective", study.perspective),
        ("states", str(vs.instrument.size)),
        ("utilities", f"from {utility.min():.4g} to {utility.max():.4g}"),
        ("uncertainty", vs.uncertainty),
        ("can_borrow", f"yes, as {vs.id}-borrowed" if can_borrow else ""),
        ("citation", vs.citation),
        ("doi", about.doi),
        ("pubmed", about.pubmed),
        *(("note", note) for note in vs.notes),
    ]
    return pl.DataFrame([row for row in rows if row[1]], schema=["field", "value"], orient="row")


def install(
    *,
    name: Annotated[str, Argument(metavar="NAME", help=f"{' or '.join(DOWNLOADS)}.")],
    file: Annotated[
        Path | None,
        Option("--file", metavar="FILE", help="A copy of the download, to use no network."),
    ] = None,
) -> None:
    """Download the Canadian draws or the DSU mapping."""
    if name not in DOWNLOADS:
        raise OptionError(
            f'"{name}" cannot be installed. Choose from {listing(DOWNLOADS)}; the other value '
            "sets are bundled."
        )
    say("ok", f"installed {name} as {installing.install(name, file)}")
