"""Which of a study's tables a workbook holds, and what each is."""

import polars as pl

from polars_vs.reporting.document import phrases
from polars_vs.reporting.document.blocks import Sheet
from polars_vs.reporting.document.material import Material

_ABOUT = {
    "flow": "How many were analysed, and how many were left out for each reason.",
    "baseline": "The patients' characteristics at baseline.",
    "completeness": "How many gave each item at each visit.",
    "patterns": "The patterns of visits: o complete, p partly answered, . missing, x after death.",
    "problems": "The missing and invalid answers.",
    "costs": "Use and cost per patient, by item, category and arm, without adjustment.",
    "summary": "The observed values, summarised.",
    "over_time": "The mean of the observed values at each visit.",
    "levels": "The answers at each level of each dimension.",
    "states": "The commonest health states.",
    "paretian": "The patients in each class of change.",
    "means": "The mean outcome.",
    "differences": "Each arm's mean outcome minus the reference arm's.",
    "unadjusted": "Those differences without adjustment.",
    "cost_effectiveness": "Each arm against the reference: increments, ICER and net benefit.",
    "arms": "Each arm's mean cost and effect, and the arms ranked together.",
    "interaction": "The test of whether net benefit differs between the subgroups.",
    "curve": "Each arm against the reference at every threshold, for the acceptability curve.",
    "arms_curve": "The arms ranked together at every threshold.",
    "plane": "Bootstrap replicates of the increments, for the cost-effectiveness plane.",
    "scenarios": "The main result in each scenario.",
    "scenario_curves": "Each scenario at every threshold.",
    "model_means": "The mixed model's mean for each health state, with its errors.",
    "model_differences": "The mixed model's differences between the arms.",
    "model_covariance": "The covariance of the model's estimates.",
    "model_cholesky": "The lower triangular Cholesky factor of that covariance.",
    "model_draws": "Joint draws of those estimates, a row for each, for a probabilistic analysis.",
    "model_coefficients": "The model's coefficients.",
    "model_variances": "The model's standard deviations and correlations.",
    "model_checks": "Checks of the model's assumptions.",
    "model_fit": "The model's terms, size and fit.",
    "norms": "Utility against the population norms.",
    "age_adjustment": "The means adjusted for ageing, year by year.",
    "shortfall": "The QALY shortfall, and its severity weight or threshold.",
    "decision_by_error": "The decision under each error of the value set.",
    "means_by_error": "The means under each error of the value set.",
    "differences_by_error": "The differences under each error of the value set.",
    "model_by_error": "The model's means under each error of the value set.",
    "variance_split": "Each source's share of the variance, under the typical error.",
}
_ESTIMATES = ("means", "differences", "unadjusted")


def sheets(m: Material) -> dict[str, Sheet]:
    """With costs, the decision's own estimates are the only ones that are given."""
    names = [name for name in _ABOUT if name in m and not ("arms" in m and name in _ESTIMATES)]
    return {
        name: Sheet(" ".join([_ABOUT[name], *m.lone(name)]), _flat(m.tables[name]))
        for name in names
    }


def _flat(table: pl.DataFrame) -> pl.DataFrame:
    """A cell holds one thing, so a list or a departure for each arm becomes words."""

    def words(value: object) -> str | None:
        if isinstance(value, list):
            return ", ".join(map(phrases.label, value))
        return None if value is None else phrases.label(value)

    nested = (series for series in table if series.dtype.is_nested())
    return table.with_columns(
        pl.Series(series.name, map(words, series.to_list()), pl.String) for series in nested
    )
