"""Writing a spec as registry files."""

from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.errors import FileError
from polars_vs.base.instruments import built_in
from polars_vs.base.types import Floats, Ints
from polars_vs.files.atomic import atomic
from polars_vs.valuing.sets.crosswalk import source_of
from polars_vs.valuing.sets.spec import Spec
from polars_vs.valuing.sets.steps import Crosswalk, Like, Step, Typical


def draws_frame(codes: Ints, draws: Floats) -> pl.DataFrame:
    """A row for each draw and state, from states × draws."""
    count = draws.shape[1]
    return pl.DataFrame(
        {
            "draw": np.repeat(np.arange(count, dtype=np.int64), len(codes)),
            "state": np.tile(codes, count),
            "utility": draws.T.ravel(),
        }
    )


def save(spec: Spec, folder: Path, overwrite: bool) -> Path:
    """Write the spec and the files beside it: all of them, or none."""
    import tomli_w

    codes = spec.instrument.codes
    beside: dict[str, pl.DataFrame] = {}
    if spec.table is not None:
        beside["table"] = pl.DataFrame({"state": codes, "utility": spec.table})
    if spec.draws is not None:
        beside["draws"] = draws_frame(codes, spec.draws)
    for place, step in enumerate(spec.steps, start=1):
        if isinstance(step, Like):
            crossed = Crosswalk() in spec.steps[:place]
            states = (source_of(spec.instrument) if crossed else spec.instrument).codes
            frame = draws_frame(states, step.factor)
            beside[f"errors-{place}"] = frame.rename({"draw": "component", "utility": "error"})
    names = {key: f"{spec.id}.{key}.parquet" for key in beside}
    path = folder / f"{spec.id}.toml"
    for target in (path, *(folder / name for name in names.values())):
        if target.exists() and not overwrite:
            raise FileError(
                f"{target} exists. Save to another folder or under another {Advice('id')}, or "
                f"pass {Advice('overwrite', True)}."
            )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"cannot make the folder {folder}: {error.strerror}.") from error
    with ExitStack() as stack:
        text = tomli_w.dumps(_document(spec, names))
        stack.enter_context(atomic(path)).write_text(text, encoding="utf-8")
        for key, frame in beside.items():
            frame.write_parquet(stack.enter_context(atomic(folder / names[key])))
    return path


def _document(spec: Spec, files: dict[str, str]) -> dict[str, Any]:
    instrument, formula = spec.instrument, spec.formula
    # Beside coefficients, draws are taken to be the formula's unless the spec says otherwise.
    usual = False if formula else None
    held = spec.draws_hold_model_error
    held = None if spec.draws is None or held is usual else held
    typical = any(isinstance(step, Typical) for step in spec.steps)
    document: dict[str, Any] = {
        # The earliest format that can hold the set, so that an earlier release opens it if it can.
        "format": 3 if typical or held is not None else 2,
        "id": spec.id,
        "instrument": instrument.id if instrument.id in built_in() else instrument.declaration.data,
        **asdict(spec.about),
        **{key: files[key] for key in ("table", "draws") if key in files},
        "draws_hold_model_error": held,
        "study": _filled(asdict(spec.study)),
    }
    if formula:
        document |= {
            "form": formula.form,
            "start": formula.start,
            "power": formula.power if formula.form == "power" else None,
            "coefficients": {term: float(b) for term, b in formula.coefficients.items()},
            "define": dict(formula.define),
            "overrides": {str(state): value for state, value in formula.overrides.items()},
        }
    if formula and spec.covariance is not None:
        document["covariance"] = {
            "terms": list(formula.coefficients),
            "matrix": spec.covariance.tolist(),
        }
    if errors := spec.standard_errors:
        # An unknown error of the scale is written by leaving it out, and so is one that is moot.
        moot = {"scale_std_error": None} if errors.scale == 1 and not errors.scale_std_error else {}
        document["standard_errors"] = _filled(asdict(errors) | moot)
    utility = spec.utility()
    checks = spec.checks or {
        int(instrument.codes[i]): round(float(utility[i]), 6)
        for i in (0, 1, instrument.size // 2, -1)
    }
    document["check_tolerance"] = spec.check_tolerance
    document["checks"] = {str(state): value for state, value in checks.items()}
    document["steps"] = [
        _step(step, files.get(f"errors-{place}")) for place, step in enumerate(spec.steps, start=1)
    ]
    return _filled(document)


def _step(step: Step, file: str | None) -> dict[str, Any]:
    if isinstance(step, Like):
        return {"kind": step.kind, "like": step.like, "errors": file}
    if isinstance(step, Typical):
        part = None if step.part == "both" else step.part
        return _filled({"kind": step.kind, "respondents": step.respondents, "part": part})
    return _filled({"kind": step.kind, **asdict(step)})


def _filled(table: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value not in (None, "", (), [], {})}
