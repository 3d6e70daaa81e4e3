"""From valuation data to a saved value set, and on to a trial result that uses it.

Both the valuation study and the trial are simulated, so no figure here is a finding.
"""

import tempfile

import numpy as np
import polars as pl

import polars_vs as pvs

rng = np.random.default_rng(1)

# A simulated time trade-off study: 500 respondents value 10 of 45 states each. The true utilities
# are the UK tariff's plus an error in each state, and the task cannot go below -1.
uk = pvs.value_set("eq5d3l-uk")
truth = uk.with_misspecification(0.05, decay=0.3).draws(1, seed=1)
states = truth.filter(pl.col("utility") < 0.7).sample(45, seed=1)
valuations = pl.concat(
    states.sample(10, seed=person).select(
        "state",
        respondent=pl.lit(person),
        tto=(pl.col("utility") + pl.Series(rng.normal(rng.normal(0, 0.15), 0.2, 10))).clip(-1, 1),
    )
    for person in range(500)
)

study = pvs.ValuationStudy(
    valuations,
    instrument="eq5d3l",
    respondent="respondent",
    state="state",
    value="tto",
    censored_at=-1,
)
print("Simulated data:", study)

# Choose a model by how well it predicts states that it has not seen.
for kind in ("none", "spatial"):
    left_out = study.cross_validate(like=uk, misspecification=kind, iterations=100, warmup=20)
    print(
        f"Misspecification {kind}: 95% intervals cover {left_out['covered'].sum()} of "
        f"{left_out.height} left-out states; median width {left_out['width'].median():.3f}"
    )

fit = study.fit_bayes(like=uk, misspecification="spatial")
print(fit.coefficients())
print(fit.diagnostics().select(pl.col("r_hat").max(), pl.col("ess_bulk").min()))

# A simulated trial: 300 patients at three visits, in which treatment makes problems less likely.
trial = pl.DataFrame(
    [
        (
            patient,
            arm,
            month,
            *(1 + rng.binomial(2, 0.25 if arm == "treated" and month else 0.35, 5)),
        )
        for patient, arm in enumerate(["control", "treated"] * 150)
        for month in (0, 6, 12)
    ],
    schema=["id", "arm", "month", "MO", "SC", "UA", "PD", "AD"],
    orient="row",
)

with tempfile.TemporaryDirectory() as folder:
    path = fit.value_set("eq5d3l-simulated", citation="A simulated study").save(folder)
    result = trial.vs.pooled_diff(
        path, arm="arm", reference="control", outcome=pvs.QALY(id="id", time="month", unit="months")
    )

print("QALYs gained in the simulated trial, under the saved set:")
print(
    result.select("estimate", "conf_low", "conf_high", "std_error_sampling", "std_error_value_set")
)
