"""Other people's tables: where they come from, and how they are kept once installed."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.errors import ValueSetError
from polars_vs.base.instruments import instrument
from polars_vs.base.types import Floats
from polars_vs.valuing.registry import folders
from polars_vs.valuing.sets import bundled
from polars_vs.valuing.sets.saving import draws_frame
from polars_vs.valuing.sets.spec import About, Spec, Study

CANADA = "eq5d5l-ca-mi"
CANADA_ABOUT = About(
    citation="Tsui, Chan, Xie and Pullenayegum: multiply imputed Canadian EQ-5D-5L value sets, "
    "from the R package eq5duncertainty (GPL-3)",
    country="Canada",
    method="TTO",
    notes=(
        "The 100 draws are not centred on the published tariff, eq5d5l-ca.",
        "Full health is not 1 in them: its mean is 0.957.",
    ),
)
CANADA_STUDY = Study(1073, "EQ-VT 1.0", "hypothetical")
AGE_BANDS = {"18-34": 18, "35-44": 35, "45-54": 45, "55-64": 55, "65+": 65}
SEXES = ("female", "male")
_OTHER_VERSION = {"eq5d3l": "eq5d5l", "eq5d5l": "eq5d3l"}
DSU_SOURCES = {
    to: _OTHER_VERSION[version]
    for sets in bundled.reference("dsu").values()
    for version, to in sets.items()
}
"""The instrument that is answered, for each scale that the DSU tables map to."""


def _canada(objects: dict[str, Any]) -> pl.DataFrame:
    return draws_frame(instrument("eq5d5l").codes, np.asarray(objects["mu.pred3125"], float).T)


def _dsu(objects: dict[str, Any]) -> pl.DataFrame:
    parts = []
    for version, table in {"eq5d3l": objects["DSU5L"], "eq5d5l": objects["DSU3L"]}.items():
        keys = pl.DataFrame(
            {
                "age_band": [str(band) for band in table["Age"]],
                "sex": [str(sex).lower() for sex in table["Sex"]],
                "state": [int(state) for state in table["State"]],
            }
        )
        parts += [
            keys.select(
                pl.lit(sets[version]).alias("to"),
                pl.all(),
                utility=np.asarray(table[f"{column}Copula"], float),
                answered_utility=np.asarray(table[column], float),
            )
            for column, sets in bundled.reference("dsu").items()
        ]
    return pl.concat(parts)


@dataclass(frozen=True)
class Download:
    """`format` numbers the layout that `convert` gives."""

    address: str
    sha256: str
    convert: Callable[[dict[str, Any]], pl.DataFrame]
    format: int = 1


DOWNLOADS = {
    CANADA: Download(
        "https://raw.githubusercontent.com/epullenayegum/eq5duncertainty/"
        "a00c55abbc34ee9822685810eb1e794230443a5d/data/mu.pred3125.rda",
        "14d066f5b3af836dcb950d037c578fa321db457b5f69cf977ac757706169f263",
        _canada,
    ),
    "dsu": Download(
        "https://raw.githubusercontent.com/fragla/eq5d/"
        "bfdc7ca014bda447b38e5f4e68823b9ba4638a02/R/sysdata.rda",
        "0c517002e634aeea8f148a1422c1f3d7b4e2d84d6c639f4ffbbf97be43557abf",
        _dsu,
        # Format 1 has one country, and no `answered_utility`.
        format=2,
    ),
}


def location(name: str, format: int | None = None) -> Path:
    """One file for each table, so that it is replaced in one step. Its name holds its format."""
    return folders.installed() / f"{name}.format-{format or DOWNLOADS[name].format}.parquet"


def _utilities(name: str, keys: pl.DataFrame, column: str = "utility") -> Floats:
    """The `column` for each row of `keys`, from the newest format that is installed."""
    both = f'pvs.install("{name}"), or in a terminal: polars-vs install {name}'
    fix = f"Run {Advice('install', name, both)}"
    paths = (location(name, format) for format in range(DOWNLOADS[name].format, 0, -1))
    if (path := next((path for path in paths if path.is_file()), None)) is None:
        raise ValueSetError(f'"{name}" is other people\'s table and is not installed. {fix}')
    try:
        table = pl.scan_parquet(path, glob=False)
        if "to" in keys.columns:
            table = table.filter(to=keys["to"][0])
        rows = table.collect()
        if path != location(name) and (rows.is_empty() or column not in rows.columns):
            raise ValueSetError(
                f'"{name}" was installed by an earlier polars-vs, which kept only a part of it. '
                f"Install it again. {fix}"
            )
        found = keys.join(rows, on=keys.columns, how="left", maintain_order="left")[column]
        utility = found.cast(pl.Float64).to_numpy(writable=True)
        if len(utility) == keys.height and np.isfinite(utility).all():
            return utility
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        pass
    raise ValueSetError(f"{path} is damaged. {fix}")


def canada() -> Spec:
    five = instrument("eq5d5l")
    keys = draws_frame(five.codes, np.zeros((five.size, 100))).drop("utility")
    draws = np.ascontiguousarray(_utilities(CANADA, keys).reshape(100, -1).T)
    return Spec(
        CANADA, five, CANADA_ABOUT, draws=draws, study=CANADA_STUDY, draws_hold_model_error=True
    )


def dsu(to: str, column: str = "utility") -> Floats:
    """The mapped `utility` or the state's own `answered_utility`, by age band, sex and state."""
    keys = pl.DataFrame({"to": to, "age_band": list(AGE_BANDS)})
    for more in ({"sex": SEXES}, {"state": instrument(DSU_SOURCES[to]).codes}):
        keys = keys.join(pl.DataFrame(more), how="cross", maintain_order="left_right")
    return _utilities("dsu", keys, column)
