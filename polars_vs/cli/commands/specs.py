"""The commands `new` and `validate`."""

from pathlib import Path
from string import Template
from typing import Annotated

import polars as pl
from typer import Argument, Option

from polars_vs.base import instruments
from polars_vs.base.errors import FileError, OptionError
from polars_vs.cli.output.destination import Output
from polars_vs.cli.output.messages import say
from polars_vs.files.atomic import atomic
from polars_vs.valuing.registry.catalogue import base_id, value_set, value_sets
from polars_vs.valuing.registry.spec_file import files_of
from polars_vs.valuing.sets import like_studies
from polars_vs.valuing.sets.spec import FORMAT
from polars_vs.valuing.sets.terms import main_effects
from polars_vs.valuing.sets.value_set import distribution_of, spec_of


def new(
    *,
    spec: Annotated[Path, Argument(metavar="SPEC", help="The .toml file to make.")],
    instrument: Annotated[
        str, Option(metavar="NAME", help=f"One of {', '.join(instruments.built_in())}.")
    ],
    id: Annotated[
        str | None, Option("--id", metavar="ID", help="By default, the file's name.")
    ] = None,
) -> None:
    """Start a value set's spec from a commented template."""
    spec, id = spec.expanduser(), spec.stem if id is None else id
    if spec.suffix != ".toml":
        raise OptionError(f"a spec's name ends in .toml. Pass {spec}.toml.")
    if spec.exists() or spec.is_symlink():
        raise FileError(f"{spec} exists, and is never written over. Pass another name.")
    if not instruments.ID_PATTERN.fullmatch(id):
        raise OptionError(f'"{id}" cannot be an id. Pass --id with letters, digits and hyphens.')
    if not {id, base_id(id)}.isdisjoint(value_sets()["id"]):
        raise OptionError(f'"{id}" is the id of another value set. Pass --id with a new one.')
    text = _template(id, instruments.instrument(instrument))
    with atomic(spec) as scratch:
        scratch.write_text(text, encoding="utf-8")
    say("ok", f"wrote {spec}. Fill it in, and check it with `polars-vs validate`.")


def _template(id: str, instrument: instruments.Instrument) -> str:
    terms = main_effects(instrument)
    references = [r for r in like_studies.references().values() if r.instrument == instrument.id]
    text = Path(__file__).with_name("template.txt").read_text(encoding="utf-8")
    return Template(text).substitute(
        format=FORMAT,
        id=id,
        instrument=instrument.id,
        name=instrument.name,
        term=terms[0],
        dimension=instrument.dimensions[0],
        coefficients="\n".join(f"{term} = 0.0" for term in terms),
        errors="\n".join(f"# {term} = 0.0" for term in terms),
        correlation="".join(
            f'# correlation = "{r.name}"  # if the method is {r.methods[0]}\n' for r in references
        ),
        best=instrument.codes[0],
        worst=instrument.worst,
    )


def validate(
    *,
    specs: Annotated[list[Path], Argument(metavar="SPEC...", help="One or more .toml files.")],
    output: Output,
) -> None:
    """Check a spec, and its table against its check values."""
    output.guard(*(path for spec in specs for path in files_of(spec.expanduser())))
    rows = []
    for spec in specs:
        vs = value_set(spec)
        utility = distribution_of(vs).utility
        if inconsistent := vs.inconsistencies().height:
            say(
                "warning",
                f"{spec} gives a worse state the higher utility in {inconsistent:,} pair(s), as "
                "some published sets do. `polars-vs show` lists them with --inconsistencies.",
            )
        rows.append(
            {
                "id": vs.id,
                "instrument": vs.instrument.id,
                "states": vs.instrument.size,
                "checks_passed": len(spec_of(vs).checks),
                "lowest": float(utility.min()),
                "highest": float(utility.max()),
                "uncertainty": vs.uncertainty,
                "inconsistencies": inconsistent,
            }
        )
    output.send(pl.DataFrame(rows))
