"""`ValuationStudy.cross_validate`: the Bayesian model without each state in turn."""

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.blas import one_thread
from polars_vs.base.checks import listing
from polars_vs.base.errors import DataError
from polars_vs.base.notices import NoticeKind
from polars_vs.base.progress import progress
from polars_vs.valuing.valuation import summaries
from polars_vs.valuing.valuation.bayes import predictive
from polars_vs.valuing.valuation.bayes.prior import Prior
from polars_vs.valuing.valuation.bayes.sampler import Run, check
from polars_vs.valuing.valuation.data.sample import Sample
from polars_vs.valuing.valuation.likelihood.left_out import NOT_LEFT_OUT
from polars_vs.valuing.valuation.model import Model

POOR_REFITS = NoticeKind(
    "refits-mixed-poorly",
    finding="The refits without {count} of the states mixed poorly: their simulation error is more "
    "than a twentieth of their interval's width.",
    fix="Raise {iterations} and {warmup}.",
)


def cross_validate(sample: Sample, model: Model, prior: Prior, run: Run) -> pl.DataFrame:
    codes = model.instrument.codes[sample.states].tolist()
    names = "predicted", "std_error", "conf_low", "conf_high", "monte_carlo_error"
    rows = np.full((len(codes), len(names)), np.nan)
    skipped: dict[int, str] = {}
    with one_thread(), progress(len(codes), "Leaving out", "state") as bar:
        check(sample, model, prior)
        for position, code in enumerate(codes):
            if sample.n[position] < 2:
                skipped[code] = "it was valued once, so its mean has no standard error."
            elif sample.n_censored[position] == sample.n[position]:
                skipped[code] = "all its values are censored, so its mean has no standard error."
            else:
                try:
                    rows[position] = predictive.left_out(sample, position, model, prior, run)
                except DataError as error:
                    skipped[code] = f"without it, {error.marked}"
            bar.update(1)
    if skipped:
        code, reason = next(iter(skipped.items()))
        if len(skipped) == len(codes):
            raise DataError(f"no state can be left out. For {code}: {reason}")
        NOT_LEFT_OUT.warn(count=len(skipped), states=listing(skipped), state=code, reason=reason)
    table = summaries.state_table(
        sample, model, dict(zip(names, rows.T, strict=True))
    ).with_columns(
        covered=pl.col("observed").is_between("conf_low", "conf_high"),
        width=pl.col("conf_high") - pl.col("conf_low"),
    )
    if unsettled := table.filter(pl.col("monte_carlo_error") > pl.col("width") / 20).height:
        POOR_REFITS.warn(count=unsettled, iterations=Advice("iterations"), warmup=Advice("warmup"))
    return table
