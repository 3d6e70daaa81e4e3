"""What every kind of fit reports in the same way."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import choice
from polars_vs.base.errors import OptionError
from polars_vs.base.types import Floats
from polars_vs.valuing.sets.spec import PERSPECTIVES, About, Study
from polars_vs.valuing.valuation.data.sample import Sample
from polars_vs.valuing.valuation.model import Model

ASSUMES = "The uncertainty assumes that the terms are right: it has no state-level error."
VARIANCES = ("respondent_sd", "residual_sd")


def state_table(sample: Sample, model: Model, columns: Mapping[str, Floats]) -> pl.DataFrame:
    """A row for each valued state: what was observed, and then `columns`."""
    observed = {
        "state": model.instrument.codes[sample.states],
        "n": sample.n,
        **({} if sample.censored_at is None else {"n_censored": sample.n_censored}),
        "observed": sample.mean,
        "observed_sd": sample.sd,
        "observed_std_error": sample.std_error,
    }
    return pl.DataFrame({**observed, **columns}, nan_to_null=True).clone()


def recorded_mean(
    sample: Sample, utility: Floats, sd: Floats, position: int | slice = slice(None)
) -> Floats:
    """What a valued state's raw mean estimates, if its values are normal round `utility`.

    That is E max(value, limit) in the rows that the limit applies to, and `utility` in the rest.
    """
    from scipy.special import ndtr

    if sample.censored_at is None:
        return utility
    z = (utility - sample.censored_at) / sd
    density = np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
    floored = sample.censored_at + sd * (z * ndtr(z) + density)
    share = sample.censorable_share[position]
    return np.asarray(share * floored + (1 - share) * utility, dtype=float)


def summary(key: str, names: Sequence[str], draws: Floats) -> pl.DataFrame:
    """The mean, SD and central 95% of each name's draws, which lie along the last axis."""
    draws = draws.reshape(-1, len(names))
    low, high = np.quantile(draws, [0.025, 0.975], axis=0)
    return pl.DataFrame(
        {
            key: names,
            "estimate": draws.mean(axis=0),
            "std_error": draws.std(axis=0, ddof=1),
            "conf_low": low,
            "conf_high": high,
        }
    )


def matrix_table(names: Sequence[str], matrix: Floats) -> pl.DataFrame:
    return pl.DataFrame({"term": names, **dict(zip(names, matrix.copy(), strict=True))})


def size(sample: Sample) -> str:
    text = (
        f"{len(sample.value):,} valuations of {len(sample.states):,} states "
        f"by {len(sample.answers):,} respondents"
    )
    if sample.censored_at is not None:
        text += f", {sample.censored.sum():,} of them censored at {sample.censored_at:g}"
    if sample.choices:
        choosers = len(np.unique(sample.choices.person))
        both = choosers + len(sample.answers) - len(sample.people)
        text += f", and {sample.n_choices:,} choices by {choosers:,} ({both:,} gave both)"
    return text if sample.weights is None else f"{text}, weighted"


def about(
    sample: Sample, model: Model, citation: str | None, country: str, method: str, *notes: str
) -> About:
    """The provenance of a fitted set."""
    _must_be_text(citation=citation or "", country=country, method=method)
    data = f"Fitted to {size(sample)}, with the terms {', '.join(model.terms)}."
    citation = citation or "Unpublished: fitted with polars-vs."
    method = method or ("hybrid" if sample.choices else "")
    return About(citation, country, method, notes=(data, *notes))


def study(respondents: int, protocol: str, perspective: str) -> Study:
    """A fitted set's `[study]`."""
    _must_be_text(protocol=protocol)
    if perspective != "":
        choice("perspective", perspective, PERSPECTIVES)
    return Study(respondents, protocol, perspective)


def _must_be_text(**texts: object) -> None:
    for name, text in texts.items():
        if not isinstance(text, str):
            raise OptionError(f"{Advice(name)} must be text, not {text!r}.")
