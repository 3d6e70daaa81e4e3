"""`MixedFit`: what is read from a fitted mixed model."""

import math
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from polars_vs.analysis.mixed import cautions
from polars_vs.analysis.mixed.checks import checks
from polars_vs.analysis.mixed.formula import Formula
from polars_vs.analysis.mixed.model import Combinations, Model
from polars_vs.analysis.mixed.wanted import By, Wanted
from polars_vs.analysis.results import columns as results
from polars_vs.base.checks import must_fit, whole
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import Schema, must_be_new
from polars_vs.base.types import Floats


@dataclass(frozen=True, eq=False, repr=False)
class MixedFit:
    """A mixed model from `mixed_fit`. Every error and covariance holds the value set's part.

    `by` is a column of the formula, or a list of them. `n` counts visits, and `patients` those who
    gave them.
    """

    _model: Model
    _formula: Formula
    _covariance: str

    def __repr__(self) -> str:
        sample = self._model.sample
        return (
            f"<MixedFit {self._formula.text}: {self._covariance}, {sample.visits.height:,} visits "
            f"of {len(sample.first):,} patients, {sample.scorer.id}>"
        )

    def coefficients(self) -> pl.DataFrame:
        """A row for each `term`."""
        return self._table(Wanted.terms(self._model), results.TESTS)

    def means(self, by: By = None) -> pl.DataFrame:
        """The mean in each group of `by`, at the analysed visits' mean of every other term."""
        return self._table(Wanted.means(self._model, by), {})

    def differences(self, arm: str, reference: object, by: By = None) -> pl.DataFrame:
        """Each other arm's mean less that of the `reference`, in each group of `by`."""
        return self._table(Wanted.differences(self._model, arm, reference, by), results.TESTS)

    def covariance(self, by: By = None) -> pl.DataFrame:
        """Of the coefficients, or of the means: `term` or the keys, and then the matrix."""
        wanted = self._wanted(by)
        return _matrix(wanted, self._total(wanted.combinations))

    def cholesky(self, by: By = None) -> pl.DataFrame:
        """The lower triangular L for which LL′ is `covariance(by)`, laid out as that is.

        The estimates plus L times independent standard normal numbers are one joint draw.
        """
        wanted = self._wanted(by)
        return _matrix(wanted, _cholesky(self._total(wanted.combinations)))

    def psa(
        self, by: By = None, samples: int = 1000, seed: int = 0, *, wide: bool = False
    ) -> pl.DataFrame:
        """Joint normal draws of the coefficients, or of the means: `sample`, the keys, `estimate`.

        wide: give a row for each sample and a column for each mean, as a spreadsheet wants.
        """
        wanted, samples = self._wanted(by), whole("samples", samples, 1)
        size, scorer = wanted.keys.height, self._model.sample.scorer
        must_fit(48 * samples * size, f"{samples * size:,} draws", "Ask for fewer samples.")
        normals = np.random.default_rng(whole("seed", seed, 0)).standard_normal((samples, size))
        centre = self._model.estimates(wanted.combinations).estimate
        drawn = centre + normals @ _cholesky(self._total(wanted.combinations)).T
        if by:
            cautions.warn_of_passing_full_health(self._model, drawn, "draws")
        if wide:
            must_be_new(wanted.labels, ["sample"])
            columns = dict(zip(wanted.labels, drawn.T, strict=True))
            return pl.DataFrame({"sample": np.arange(samples), **columns})
        added = {"estimate": pl.Float64, **results.if_borrowed(scorer)}
        must_be_new(["sample", *added], wanted.keys.columns)
        number, group = (index.ravel() for index in np.indices(drawn.shape))
        schema = {"sample": pl.Int64, **wanted.keys.schema, **added}
        columns = {"sample": number, "estimate": drawn.ravel()}
        return results.frame(schema, wanted.keys[group], columns, scorer)

    def variances(self) -> pl.DataFrame:
        """The standard deviations and correlations of a patient's visits."""
        found = self._model.structure.variances()
        return pl.DataFrame({"parameter": list(found), "estimate": list(found.values())})

    def residuals(self) -> pl.DataFrame:
        """A row for each analysed visit. `fitted` is from the terms alone.

        If the model holds, the `scaled` residuals are independent, with a variance of 1.
        """
        model = self._model
        columns = {
            "observed": model.y,
            "fitted": model.y - model.residuals,
            "residual": model.residuals,
            "scaled": model.structure.scale(model.residuals),
        }
        must_be_new(columns, model.sample.visits.columns)
        return model.sample.visits.hstack(pl.DataFrame(columns))

    def checks(self) -> pl.DataFrame:
        """Checks of the residuals, each with its `value`, any `concern`, and its `meaning`."""
        return checks(self._model)

    def summary(self) -> pl.DataFrame:
        """One row of counts and measures of fit.

        `log_likelihood`, `aic` and `bic` come from a second fit by maximum likelihood, so that they
        compare both formulas and covariances. They are null if that fit does not converge.
        """
        model, sample = self._model, self._model.sample
        parameters, patients = len(model.beta) + model.structure.parameters, len(sample.first)
        row = {
            "formula": self._formula.text,
            "covariance": self._covariance,
            "n": sample.visits.height,
            "patients": patients,
            "n_missing": sample.left_out.height,
            "n_censored": sample.n_censored,
            "patients_censored": sample.patients_censored,
            "parameters": parameters,
            "log_likelihood": model.log_likelihood,
            "aic": 2 * parameters - 2 * model.log_likelihood,
            "bic": math.log(patients) * parameters - 2 * model.log_likelihood,
            "reml_log_likelihood": model.reml_log_likelihood,
            "value_set": sample.scorer.id,
            "uncertainty": sample.scorer.uncertainty,
        }
        return pl.DataFrame([row]).fill_nan(None)

    def compare(self, *others: "MixedFit") -> pl.DataFrame:
        """The `summary` of each fit, with its `aic_difference` from the best."""
        for other in others:
            if not isinstance(other, MixedFit):
                raise OptionError(f"only mixed models can be compared, not {other!r:.80}.")
            own, theirs = np.sort(self._model.y), np.sort(other._model.y)
            if len(own) != len(theirs) or not np.allclose(own, theirs, rtol=0, atol=1e-12):
                raise OptionError(
                    f"AIC compares only models of the same values, and these differ: they have "
                    f"{len(own):,} and {len(theirs):,} visits. Fit both to the same rows under one "
                    "value set. A model with the baseline utility leaves out the first visit."
                )
        table = pl.concat(fit.summary() for fit in (self, *others))
        return table.with_columns(aic_difference=pl.col("aic") - pl.col("aic").min())

    def _wanted(self, by: By) -> Wanted:
        wanted = Wanted.means(self._model, by) if by else Wanted.terms(self._model)
        cautions.warn_of_errors_that_differ(self._model, wanted)
        return wanted

    def _total(self, combinations: Combinations) -> Floats:
        within, between = self._model.within(combinations), self._model.between(combinations)[0]
        total = within if between is None else within + between
        return (total + total.T) / 2

    def _table(self, wanted: Wanted, tests: Schema) -> pl.DataFrame:
        model = self._model
        added = {**results.RESULTS, **tests, "patients": pl.Int64}
        must_be_new(added, wanted.keys.columns)
        found = model.estimates(wanted.combinations)
        found = replace(found, within=found.within + 0 * found.estimate)
        if model.analysis.jackknife:
            most = np.maximum(wanted.counts["patients"] - 1, 1)
            found = replace(found, nu=np.minimum(found.nu, most))
        if not tests:
            cautions.warn_of_passing_full_health(model, found.estimate, "means")
        cautions.warn_of_errors_that_differ(model, wanted)
        columns = {**wanted.counts, **found.columns(model.analysis.conf_level)}
        schema = {**wanted.keys.schema, **added}
        return results.frame(schema, wanted.keys, columns, model.sample.scorer)


def _matrix(wanted: Wanted, matrix: Floats) -> pl.DataFrame:
    must_be_new(wanted.labels, wanted.keys.columns)
    return wanted.keys.hstack(pl.DataFrame(dict(zip(wanted.labels, matrix.T, strict=True))))


def _cholesky(covariance: Floats) -> Floats:
    """Unlike LAPACK's, it allows a mean that follows from the others, as in an additive model."""
    root = np.zeros_like(covariance)
    for j in range(len(root)):
        rest = covariance[j:, j] - root[j:, :j] @ root[j, :j]
        if rest[0] > 1e-12 * covariance[j, j]:
            root[j:, j] = rest / math.sqrt(rest[0])
    return root
