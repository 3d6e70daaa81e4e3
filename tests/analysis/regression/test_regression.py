import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import polars_vs as pvs
from tests.simulated import FEW_CLUSTERS, QALY, UK, allowing, tables, trial

pytestmark = allowing("looks like a patient's id", "The usual standard error")

DATA = trial(90).with_columns(pl.when(pl.col("id") != 5).then("age"))
VS, M = pvs.value_set(UK).with_misspecification(0.05), 4


def by_hand(fit, patients=True):
    """Score under each draw, fit with statsmodels, and apply Rubin's rules."""
    fits = []
    for table in tables(VS, M):
        frame = DATA.drop_nulls().with_columns(utility=pl.col("state").replace_strict(table))
        if patients:
            u = frame["utility"].to_numpy().reshape(-1, 3)
            frame = frame.filter(month=0).with_columns(
                qaly=u @ [0.25, 0.5, 0.25], baseline_utility=u[:, 0]
            )
        fits.append(fit(frame.to_pandas()))
    q = np.array([getattr(one, "fe_params", one.params) for one in fits])
    w = np.mean([np.square(getattr(one, "bse_fe", one.bse)) for one in fits], axis=0)
    b = (1 + 1 / M) * q.var(axis=0, ddof=1)
    return fits[0], np.c_[q.mean(axis=0), w**0.5, b**0.5]


def figures(result):
    return result.select("estimate", "std_error_sampling", "std_error_value_set")


@pytest.mark.parametrize(
    "formula",
    [
        "qaly ~ arm + age",
        "qaly ~ arm + baseline_utility + age",
        "qaly ~ arm * baseline_utility + I(age**2) + C(site % 3) - 1",
        "np.exp(qaly) ~ arm + age + I(baseline_utility**2)",
        "age ~ qaly + baseline_utility",
        "age ~ qaly + arm",
    ],
)
@pytest.mark.parametrize("cluster", [None, "site"])
@allowing(FEW_CLUSTERS)
def test_a_formula_equals_statsmodels_under_each_draw(formula, cluster):
    def fit(frame):
        robust = {"cov_type": "cluster", "cov_kwds": {"groups": frame["site"]}} if cluster else {}
        return smf.ols(formula, frame).fit(**robust)

    first, expected = by_hand(fit)
    narrow = DATA.cast({"age": pl.Int8})
    result = narrow.vs.pooled_fit(VS, formula, outcome=QALY, cluster=cluster, draws=M)
    assert result["term"].to_list() == first.model.exog_names
    assert_allclose(figures(result), expected, rtol=1e-8)
    assert result.select("n", "n_missing").unique().rows() == [(89, 1)]
    w, b, nu = expected[:, 1] ** 2, expected[:, 2] ** 2, 7 if cluster else first.df_resid
    assert_allclose(result["df"], (w + b) ** 2 / (w**2 / nu + b**2 / (M - 1)))


def mixed(frame):
    return smf.mixedlm("utility ~ arm + age", frame, groups="id").fit()


def gamma(frame, **options):
    family = sm.families.Gamma(sm.families.links.Log())
    return smf.glm("I(1.5 - utility) ~ arm + age", frame, family=family).fit(**options)


@pytest.mark.parametrize("fit", [mixed, gamma])
def test_a_function_may_fit_a_mixed_model_or_a_glm(fit):
    result = DATA.vs.pooled_fit(VS, lambda f: fit(f.drop_nulls().to_pandas()), draws=M)
    assert result["term"].to_list() == ["Intercept", "arm[T.treated]", "age"]
    assert_allclose(figures(result), by_hand(fit, patients=False)[1], rtol=1e-6)
    assert result.select("n", "n_missing").row(0) == (267, 3)


@allowing(FEW_CLUSTERS)
def test_a_function_is_clustered_by_the_rows_that_its_model_used():
    def ols(frame):
        return smf.ols("qaly ~ arm + age", frame.reverse().to_pandas()).fit()

    options = {"cluster": "site", "draws": M}
    assert_frame_equal(
        DATA.vs.pooled_fit(VS, ols, outcome=QALY, **options),
        DATA.vs.pooled_fit(VS, "qaly ~ arm + age", outcome=QALY, **options),
    )
    result = DATA.vs.pooled_fit(VS, lambda frame: gamma(frame.to_pandas()), **options)
    _, expected = by_hand(
        lambda f: gamma(f, cov_type="cluster", cov_kwds={"groups": f["site"]}), False
    )
    assert_allclose(figures(result), expected, rtol=1e-4)
    with pytest.raises(pvs.OptionError, match="inside the function"):
        DATA.vs.pooled_fit(VS, lambda f: mixed(f.drop_nulls().to_pandas()), **options)


def test_an_enums_first_value_is_the_reference_and_a_fixed_set_is_fitted_once():
    data = DATA.cast({"arm": pl.Enum(["unused", "treated", "control"])}).rename(
        {"arm": "trial arm"}
    )
    outcome = pvs.Change(id="id", time="month", start=0, end=12)
    fit = data.vs.pooled_fit(VS.fixed(), "change ~ Q('trial arm')", outcome=outcome).row(
        1, named=True
    )
    difference = data.vs.pooled_diff(VS, arm="trial arm", reference="treated", outcome=outcome)
    assert fit["term"] == "Q('trial arm')[T.control]"
    assert fit["estimate"] == pytest.approx(difference["estimate"].item())
    assert (fit["std_error_value_set"], fit["df"]) == (None, 88)


@pytest.mark.parametrize(
    ("model", "error", "message"),
    [
        ("qaly ~ arms", pvs.ColumnError, 'Did you mean "arm"'),
        ("utility ~ arm", pvs.ColumnError, '"utility", but this call scores "qaly"'),
        ("qaly ~ arm + (1|site)", pvs.OptionError, "no random effects"),
        ("qaly ~ arm + (1 + age | site)", pvs.OptionError, "no random effects"),
        ("qaly ~ age + I(age^2)", pvs.OptionError, r"power with \*\*"),
        ("qaly ~ age^2", pvs.OptionError, r"power with \*\*"),
        ("age ~ arm", pvs.OptionError, "must use qaly"),
        ("qaly ~ (arm", pvs.OptionError, "cannot read"),
        ("qaly ~ cost", pvs.DataError, '"cost".*for patient 0'),
        ("qaly ~ arm + C(site)", pvs.DataError, "cannot be estimated"),
        ("np.log(qaly - 0.5) ~ arm", pvs.DataError, "cannot evaluate"),
        (lambda frame: frame, pvs.OptionError, "returned DataFrame"),
        (None, pvs.OptionError, "a formula such as"),
    ],
)
def test_a_model_that_cannot_be_fitted_is_refused(model, error, message):
    with pytest.raises(error, match=message):
        DATA.vs.pooled_fit(UK, model, outcome=QALY, draws=2)


def test_a_utility_scored_beforehand_is_not_mistaken_for_the_rescored_one():
    with pytest.raises(pvs.ColumnError, match=r'"utility".*afresh'):
        DATA.vs.score(UK).vs.pooled_fit(UK, "utility ~ arm")


def test_a_formula_may_join_comparisons_with_or():
    either = DATA.with_columns(either=(pl.col("age") < 40) | (pl.col("site") == 1))
    written, computed = (
        either.vs.pooled_fit(UK, f"utility ~ {term}", draws=2)["estimate"].to_list()
        for term in ("I((age < 40) | (site == 1))", "either")
    )
    assert written == computed
