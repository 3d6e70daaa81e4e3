"""The four forms: versions 1 and 2 of the SF-12 and the SF-36, as `forms.toml` declares them."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

from polars_vs.base.advice import Advice
from polars_vs.base.checks import choice
from polars_vs.base.errors import OptionError
from polars_vs.base.instruments import Instrument, built_in
from polars_vs.valuing.responses.namings import Naming


@dataclass(frozen=True)
class Form:
    """`codes` holds the items that SF-6D needs, each with its highest code."""

    id: str
    version: int = field(compare=False)
    name: str = field(compare=False)
    instrument: Instrument = field(compare=False)
    order: tuple[str, ...] = field(compare=False)
    codes: Mapping[str, int] = field(compare=False)
    namings: tuple[Naming, ...] = field(compare=False)

    @property
    def other_version(self) -> "Form":
        return forms()[f"{self.id[:-1]}{3 - self.version}"]

    @property
    def as_instrument(self) -> Instrument:
        """The items as if they were dimensions, so that their codes are read as levels are."""
        items, tops = tuple(self.codes), tuple(self.codes.values())
        return replace(self.instrument, id=self.id, name=self.name, dimensions=items, shape=tops)

    def number(self, item: str) -> int:
        """The item's place on the form, from 1."""
        return self.order.index(item) + 1


@cache
def forms() -> dict[str, Form]:
    declared = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return {
        f"{id}v{version}": Form(
            id=f"{id}v{version}",
            version=version,
            name=f"{table['name']} v{version}",
            instrument=built_in()[table["instrument"]],
            order=tuple(table["order"]),
            codes={item: tops[version - 1] for item, tops in table["codes"].items()},
            namings=tuple(Naming(**naming) for naming in table["naming"]),
        )
        for id, table in declared.items()
        for version in (1, 2)
    }


def form_for(instrument: Instrument, id: str) -> Form:
    """The form that `form=` names, if it gives states of `instrument`."""
    choice("form", id, forms())
    form = forms()[id]
    if form.instrument != instrument:
        raise OptionError(
            f"{Advice('form', id)} gives states of {form.instrument.name}, not of "
            f'{instrument.name}. Use a value set for "{form.instrument.id}", such as '
            f'"{form.instrument.id}-uk".'
        )
    return form


def ask_for_form(instrument: Instrument) -> str:
    """How to state the form, if the instrument has any."""
    own = [form.id for form in forms().values() if form.instrument == instrument]
    return " or ".join(format(Advice("form", id)) for id in own)
