"""Make the bundled value set eq5d3l-uk-mi from the UK valuation study.

    python scripts/make_uk_mi.py path/to/mvh-tto.csv

The data (MVH Group 1993, UK Data Service SN 3444) are not distributed with this project. The file
has a row for each valuation, with the columns ID, healthstate and tto. Needs the extra "bayes".
"""

import argparse
import hashlib
from dataclasses import replace
from pathlib import Path

import polars as pl

import polars_vs as pvs
from polars_vs.valuing.sets.value_set import spec_of

ID, TARIFF, SEED = "eq5d3l-uk-mi", "eq5d3l-uk", 0
# Rounding errs by at most 0.00005, far below any SD, and lets the file compress.
DECIMALS = 4
CITATION = (
    "The polars-vs project's own estimate, by the method of Tsui TCO, Chan KKW, Xie F, "
    "Pullenayegum EM (2024), Medical Decision Making, from the data of the MVH Group (1993), "
    "UK Data Service SN 3444."
)


def make(data: Path) -> pvs.ValueSet:
    study = pvs.ValuationStudy(
        pl.read_csv(data), instrument="eq5d3l", respondent="ID", state="healthstate", value="tto"
    )
    model = {"like": TARIFF, "misspecification": "spatial", "seed": SEED}
    fit = study.fit_bayes(draws=1000, chains=4, iterations=2500, warmup=500, **model)
    tariff = pvs.value_set(TARIFF)
    fitted = fit.value_set(
        ID, citation=CITATION, country=spec_of(tariff).about.country, method="TTO"
    )
    left_out = study.cross_validate(iterations=2000, **model)
    gap = (fitted.table()["utility"] - tariff.table()["utility"]).abs()
    sd, decay = fit.parameters()["estimate"][2:]
    notes = (
        f"This is the project's own estimate, not the official UK tariff ({TARIFF}), and it has "
        f"not been peer reviewed. Its utilities depart from the tariff's by up to {gap.max():.2f}, "
        f"and by {gap.mean():.2f} on average.",
        *fitted.notes,
        f"Cross-validation: 95% intervals covered {left_out['covered'].sum()} of "
        f"{left_out.height} left-out states, with a median width of "
        f"{left_out['width'].median():.3f}. Posterior predictive p-value: "
        f"{fit.posterior_predictive()['p_value'].item():.2f}.",
        f"Posterior means: sigma {sd:.3f} and theta {decay:.2f}. Both move twofold with the prior. "
        "Sigma is a prior scale, not the error that is left: do not pass it to "
        "with_misspecification.",
        "The form of the spatial kernel was estimated from Tsui et al.'s published Canadian draws, "
        "not read from their paper.",
        f"The table is not constrained to be in logical order: in "
        f"{fitted.inconsistencies().height} pairs a dominated state has the higher utility. "
        "Full health is fixed at 1, and a draw of another state may exceed it.",
        f"Made by scripts/make_uk_mi.py, with draws rounded to {DECIMALS} decimals, from a file "
        f"with SHA-256 {hashlib.sha256(data.read_bytes()).hexdigest()}.",
    )
    spec = spec_of(fitted)
    about = replace(spec.about, notes=notes)
    draws = spec.draws.round(DECIMALS)
    return pvs.ValueSet(replace(spec, about=about, draws=draws, study=spec_of(tariff).study))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the path of mvh-tto.csv")
    parser.add_argument("--folder", type=Path, default=Path(__file__).parents[1] / "valuesets")
    arguments = parser.parse_args()
    made = make(arguments.data)
    print(made.save(arguments.folder, overwrite=True), *made.notes, sep="\n")
