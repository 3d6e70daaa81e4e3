"""What a decision model takes: the mixed model's utilities, norms, ageing and severity."""

from collections.abc import Iterator

import polars as pl

from polars_vs.reporting.document import phrases
from polars_vs.reporting.document.blocks import (
    Block,
    Cells,
    Facts,
    Heading,
    Line,
    Row,
    Table,
    tabulated,
)
from polars_vs.reporting.document.material import Entry, Material, estimate, keys_of, places, title
from polars_vs.reporting.document.sections import estimates
from polars_vs.reporting.document.sections.patients import ACROSS, column_of
from polars_vs.reporting.running.inputs import health_states

_MOST_HEADLINES = 8
_YEARS_SHOWN = 10
_VISITS = "n counts visits. CI, confidence interval."
_PARAMETERS = {
    "patient_sd": "SD between patients",
    "residual_sd": "SD within a patient",
    "correlation": "Correlation of two visits",
}
RULES = {"nice": "NICE", "netherlands": "the Netherlands", "norway": "Norway"}


def in_a_sentence(m: Material, row: Entry, decimals: int) -> str:
    """As in "0.073 (95% CI 0.012 to 0.134; p = 0.02)"."""
    if row["estimate"] is None:
        return "there are too few complete data for an estimate"
    ends = phrases.interval(row["conf_low"], row["conf_high"], decimals)
    details = [] if row["conf_low"] is None else [f"{m.ci} {ends}"]
    if (p := row.get("p_value")) is not None:
        details.append(f"p = {phrases.p_value(p)}".replace("= <", "<"))
    return phrases.figure(row["estimate"], decimals) + f" ({'; '.join(details)})" * bool(details)


def headlines(m: Material) -> Iterator[str]:
    if "model_fit" in m:
        yield _fitted(m)
    if "model_means" in m and (means := m["model_means"]).height <= _MOST_HEADLINES:
        for row in means.to_dicts():
            said = in_a_sentence(m, row, places(means))
            yield f"{_of_means(m)} ({title(row, keys_of(means))}): {said}."
    if "shortfall" in m:
        facts = shortfall(m["shortfall"].row(0, named=True)).texts
        each = (f"{name.lower()} {text}" for name, text in list(facts.items())[3:])
        yield f"{phrases.capital('; '.join(each))}."


def _fitted(m: Material) -> str:
    fit = m.found.tables["model_fit"].row(0, named=True)
    lost = {"were incomplete": fit["n_missing"], "were censored": fit["n_censored"]}
    but = "".join(f" Another {n:,} {why}." for why, n in lost.items() if n)
    return f"The model rests on {fit['n']:,} visits of {fit['patients']:,} patients.{but}"


def _of_means(m: Material) -> str:
    return f"Mean {m.study.basis.measure} of a typical patient"


def model_means(m: Material) -> Iterator[Block]:
    notes = [_VISITS, "Covariates are at their means.", *m.lone("model_means")]
    return estimates.table(m, f"{_of_means(m)} in each health state", m["model_means"], notes)


def coefficients(m: Material) -> Iterator[Block]:
    result = m["model_coefficients"]
    result = result.with_columns(term=pl.Series(map(_term, result["term"]), dtype=pl.String))
    decimals = places(result)

    def cells(row: Entry) -> Cells:
        return {
            f"Estimate ({m.ci})": estimate(row, decimals),
            "Standard error": phrases.figure(row["std_error"], decimals + 1),
            "p": phrases.p_value(row["p_value"]),
        }

    return m.table("Coefficients of the model", result, cells, m.lone("model_coefficients"))


def _term(name: str) -> str:
    """A coefficient's name, without a formula's syntax.

    >>> _term('C(stage, Treatment("I"))[T.II]:arm[T.new]'), _term("baseline_utility")
    ('stage: II × arm: new', 'baseline utility')
    """
    *categories, rest = name.split("]")
    said = []
    for column, _, level in (part.removeprefix(":").partition("[") for part in categories):
        *numbers, column = column.partition(", Treatment(")[0].split(":")
        column = column.removeprefix("C(").removeprefix("Q(").rstrip(")").strip('"')
        said += [*numbers, f"{phrases.names([column])}: {level.removeprefix('T.')}"]
    return " × ".join([*said, *map(phrases.names, filter(None, rest.split(":")))])


def model(m: Material) -> Iterator[Block]:
    if "model_fit" not in m:
        return
    yield _fitted(m)
    if "model_means" in m:
        yield from model_means(m)
    if "model_differences" in m:
        caption = f"Difference in mean {m.study.basis.measure}, {m.compared} minus {m.reference}"
        notes = [_VISITS, *m.lone("model_differences")]
        yield from estimates.table(m, caption, m["model_differences"], notes)
    yield from coefficients(m)
    yield from _matrix(m, "model_covariance", "Covariance of the estimates", "")
    note = "It is the lower triangular matrix whose product with its transpose is the covariance."
    yield from _matrix(m, "model_cholesky", "Cholesky factor of the covariance", note)
    if draws := m["model_draws"].height:
        yield (
            f"The workbook holds these figures unrounded, and {draws:,} joint draws of the "
            "estimates for a probabilistic analysis."
        )
    yield from _checks(m)


def _matrix(m: Material, name: str, caption: str, note: str) -> Iterator[Block]:
    states = health_states(m.study.plan)
    keys, rows = len(states) or 1, m[name].rows()
    labels = [label if states else _term(label) for label in m[name].columns[keys:]]
    lines: list[Line] = [
        ("", label, {a: phrases.figure(b, 7) for a, b in zip(labels, row[keys:], strict=True)})
        for label, row in zip(labels, rows, strict=False)
    ]
    return tabulated(caption, "", lines, [note] * bool(note), ACROSS)


def _checks(m: Material) -> Iterator[Block]:
    fit = m["model_fit"].row(0, named=True)
    rows = [
        Row([_PARAMETERS.get(name, phrases.capital(name).replace("Sd ", "SD ")), phrases.figure(n)])
        for name, n in m["model_variances"].rows()
    ]
    criteria = {"log_likelihood": "Log-likelihood", "aic": "AIC", "bic": "BIC"}
    rows += [Row([text, phrases.figure(fit[name], 1)]) for name, text in criteria.items()]
    note = "SD, standard deviation. The last three are of the fit by maximum likelihood."
    yield Table("Variances and fit of the model", [Heading(""), Heading("Estimate")], rows, [note])
    rows = [
        Row([check, meaning if concern else "No concern.", *map(phrases.figure, (value, expected))])
        for check, value, expected, concern, meaning in m["model_checks"].rows()
    ]
    headings = list(map(Heading, ("Check", "Meaning", "Found", "Expected")))
    yield Table("Checks of the model", headings, rows, words=2)


def norms(m: Material) -> Iterator[Block]:
    if "norms" in m:
        decimals = places(m["norms"])

        def cells(row: Entry) -> Cells:
            return {
                "n": phrases.count(row["n"]),
                "Patients' mean": phrases.figure(row["utility"], decimals),
                "Norm": phrases.figure(row["norm"], decimals),
                f"Difference ({m.ci})": estimate(row, decimals),
                "p": phrases.p_value(row["p_value"]),
            }

        notes = ["n counts responses, each set against the norm for its age and sex."]
        yield from m.table(
            "Utility against population norms", m["norms"], cells, notes + m.lone("norms")
        )
    if "age_adjustment" in m:
        yield from _ageing(m)
    if "shortfall" in m:
        yield "The shortfall is the health that patients lose, against people of their age and sex."
        yield shortfall(m["shortfall"].row(0, named=True))


def _ageing(m: Material) -> Iterator[Block]:
    table, last = m["age_adjustment"], m.study.plan.norms.years
    step = 1 if last <= _YEARS_SHOWN else 5
    keys = keys_of(table, "year")
    lines: list[Line] = [
        (
            "",
            phrases.label(row["year"]),
            {
                "Age": phrases.label(row["age"]),
                "Multiplier": phrases.figure(row["multiplier"]),
                column_of(m, row, keys): phrases.figure(row["utility"]),
            },
        )
        for row in table.filter((pl.col("year") % step == 0) | (pl.col("year") == last)).to_dicts()
    ]
    notes = ["Each mean is multiplied by the norm at that age over the norm at the start."]
    notes += ["The workbook has every year."] * (step > 1)
    return tabulated("Mean utility adjusted for ageing", "Year", lines, notes, ACROSS + 2)


def shortfall(row: Entry) -> Facts:
    """What was assumed, in three facts, and then what follows."""
    error = row["std_error"] and f" (standard error {phrases.figure(row['std_error'], 2)})"
    discount = (
        f"discounted at {phrases.rate(row['discount'])}" if row["discount"] else "undiscounted"
    )
    rule = f"by the rule of {RULES[row['rule']]}"
    facts = {
        "Patients": f"aged {row['age']:g}, {phrases.rate(row['female'])} female, with "
        f"{row['qalys']:g} QALYs under current care",
        "Population": f"the norms {row['norms']}, in the value set {row['value_set']}, and the "
        f"life table {row['life_table']}",
        "Expected without the condition": f"{phrases.figure(row['qale'], 2)} QALYs, {discount}",
        "Absolute shortfall": f"{phrases.figure(row['absolute'], 2)} QALYs{error or ''}",
        "Proportional shortfall": phrases.percent(row["proportional"], 1),
    }
    if row["weight"] is not None:
        facts["Severity weight"] = f"{row['weight']:g}, {rule}"
    if row["threshold"] is not None:
        instead = ", in place of the weight" * (row["weight"] is not None)
        price = phrases.money(row["threshold"], row["currency"], 0)
        facts["Threshold"] = f"{price} per QALY, {rule}{instead}"
    return Facts(facts)
