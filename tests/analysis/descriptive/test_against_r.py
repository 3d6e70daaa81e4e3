"""Every measure, beside the results of the R packages eq5d and eq5dsuite."""

import polars as pl
import pytest

import polars_vs as pvs

CLASSES = {
    "better": "Improve",
    "worse": "Worsen",
    "mixed": "Mixed change",
    "same": "No change",
    "no problems": "No problems",
}
# eq5dsuite's table of UK utilities is off by 1e-7.
UTILITY = 1e-6


def agree(ours, theirs, tolerance=1e-12):
    """Every cell of ours is R's, where R's absent or null cell is a count of 0."""
    assert ours
    expected = {cell: theirs.get(cell) or 0 for cell in ours}
    assert ours == pytest.approx(expected, abs=tolerance, rel=0)


def level_cells(table, group="All"):
    return {
        (str(level), f"{kind}_{group}_{dimension.lower()}"): value
        for dimension, level, n, share in table.rows()
        for kind, value in (("n", n), ("freq", share))
    }


def test_levels_of_complete_responses_are_eq5ds(study):
    for subset, data in study.subsets():
        rows = pvs.level_frequencies(data, study.vs, complete=True).rows()
        counts = {(str(level), dimension): n for dimension, level, n, _ in rows}
        assert counts == study.cells(subset, "eq5dds", "counts")
        percent = {(str(level), dimension): 100 * share for dimension, level, _, share in rows}
        agree(percent, study.cells(subset, "eq5dds", "percent"), 1e-10)


def test_levels_of_every_valid_answer_are_eq5dsuites(study):
    for subset, data in study.subsets():
        table = pvs.level_frequencies(data, study.vs)
        agree(level_cells(table), study.cells(subset, "eq5d_profile_level_summary"))


def test_levels_by_time(study):
    table = pvs.level_frequencies(study.visits, study.vs, by="time")
    for time in study.times:
        ours = level_cells(table.filter(time=time).drop("time"), time)
        agree(ours, study.cells("paired", "eq5d_profile_change_summary"))


def test_levels_by_group(studies):
    hip = studies["hip"]
    table = pvs.level_frequencies(hip.visits.lazy(), "eq5d3l", by=["time", "Gender"]).collect()
    for (time, gender), part in table.group_by("time", "Gender"):
        theirs = hip.cells(time, "eq5d_profile_level_summary_by_group", "Gender")
        agree(level_cells(part.drop("time", "Gender"), gender), theirs)


def test_states_and_their_order(study):
    for subset, data in study.subsets():
        table, theirs = pvs.state_frequencies(data, study.vs), study.cells(subset, "eq5dcf")
        assert table["state"].cast(str).to_list() == list(dict.fromkeys(row for row, _ in theirs))
        for name, column in (
            ("n", "Frequency"),
            ("share", "Proportion"),
            ("cumulative_share", "CumulativeProp"),
        ):
            agree({(str(s), column): value for s, value in table["state", name].rows()}, theirs)


def test_diversity(study):
    for subset, data in study.subsets():
        table = pvs.diversity(data, study.vs)
        theirs = study.cells(subset, "shannon", "possible")
        theirs |= study.cells(subset, "shannon", "profile,possible")
        for dimension, shannon, evenness, _ in table.rows():
            row = dimension.replace("state", "profile")
            agree({(row, "H"): shannon, (row, "J"): evenness}, theirs)
        agree({("all", "hsdi"): table["density_index"][-1]}, study.cells(subset, "hsdi"))


@pytest.mark.parametrize("no_problems", [False, True])
def test_paretian_classes_of_shuffled_rows(study, no_problems):
    shuffled = study.visits.sample(fraction=1, shuffle=True, seed=0)
    table = pvs.paretian_change(shuffled, study.vs, outcome=study.change, no_problems=no_problems)
    counts = {(CLASSES[change], "Number"): n for change, n, _ in table.rows()}
    agree(counts, study.cells("paired", "pchc", f"no.problems={str(no_problems).upper()}"))
    function = f"eq5d_profile_pchc_{'with_no_problems_' * no_problems}table"
    shares = {(CLASSES[change], f"All_{study.times[1]}_p"): p for change, _, p in table.rows()}
    agree(shares, study.cells("paired", function))


def test_paretian_classes_by_group(studies):
    hip = studies["hip"]
    table = pvs.paretian_change(hip.visits, "eq5d3l", outcome=hip.change, by="Gender")
    ours = {
        (CLASSES[change], f"{gender}_post_{kind}"): value
        for gender, change, n, share in table.rows()
        for kind, value in (("n", n), ("p", share))
    }
    agree(ours, hip.cells("paired", "eq5d_profile_pchc_table", "Gender"))


def test_each_patients_class(study):
    table = pvs.paretian_change(
        study.visits, study.vs, outcome=study.change, by="id", no_problems=True
    )
    ours = table.filter(n=1).select(pl.col("id") + 1, pl.col("change").replace(CLASSES))
    assert ours.rows() == study.rows["row", "pchc_eq5d"].drop_nulls().rows()


def test_level_transitions_and_superiority(study):
    table = pvs.level_changes(study.visits, study.vs, outcome=study.change)
    theirs = study.cells("paired", "eq5d_profile_dimension_change_table")
    theirs = {(row.partition("|")[2], column): value for (row, column), value in theirs.items()}
    agree({(f"{a}-{b}", f"{d.lower()}_% Total"): p for d, a, b, _, p, _ in table.rows()}, theirs)
    for complete in (False, True):
        table = pvs.level_changes(study.visits, study.vs, outcome=study.change, complete=complete)
        ours = {(d, "ps"): value for d, value in table["dimension", "superiority"].rows()}
        agree(ours, study.cells("paired", "ps"))


def test_classes_within_a_dimension(study):
    table = pvs.level_changes(study.visits, study.vs, outcome=study.change, complete=True)
    names = {-1: "Improve", 0: "No change", 1: "Worsen"}
    for (dimension,), part in table.group_by("dimension"):
        moves = part.group_by((pl.col("level_end") - pl.col("level_start")).sign()).agg(pl.sum("n"))
        theirs = study.cells("paired", "pchc", f"no.problems=FALSE,{dimension}")
        agree({(names[sign], "Number"): n for sign, n in moves.rows()}, theirs)


SUMMARY = {
    "mean": "Mean",
    "sd": "Standard deviation",
    "median": "Median",
    "min": "Minimum",
    "max": "Maximum",
    "skewness": "Skewness",
    "kurtosis": "Kurtosis",
    "n": "Observations",
    "n_missing": "Missing (n)",
}


def test_summaries_of_utility_and_the_vas(study):
    vas = "vas" if "vas" in study.visits else None
    for row in pvs.describe(study.visits, study.vs, vas=vas, by="time").rows(named=True):
        theirs = study.cells("paired", f"eq5d_{row['measure']}_summary")
        agree({(r, row["time"]): row[name] for name, r in SUMMARY.items()}, theirs, UTILITY)


def test_quartiles_and_ceilings(studies):
    hip = studies["hip"]
    names = {"q1": "25th", "median": "Median", "q3": "75th", "n": "N", "n_missing": "Missing"}
    for row in pvs.describe(hip.visits, hip.vs, by=["time", "Gender"]).rows(named=True):
        theirs = hip.cells(row["time"], "eq5d_utility_summary_by_group", "Gender")
        agree({(r, row["Gender"]): row[name] for name, r in names.items()}, theirs, UTILITY)
    for time, data in hip.subsets():
        utility, vas = pvs.describe(data, hip.vs, vas="vas").rows(named=True)
        assert utility["ceiling_share"] == pytest.approx(
            hip.cells(time, "eq5dcf")["11111", "Proportion"]
        )
        bins = hip.cells(time, "eq5d_vas_distribution_table")
        assert vas["ceiling_share"] == pytest.approx(bins["100", "Frequency"] / vas["n"])
        assert vas["min"] == 0


def test_each_rows_severity_scores(study):
    for time in (1, 2):
        state = pl.col(f"state_{time}")
        ours = study.rows.select(
            pvs.expr.level_sum(state, study.vs).alias("sum"),
            pvs.expr.level_frequency(state, study.vs).alias("frequency"),
        )
        assert ours.rows() == study.rows[f"lss_{time}", f"lfs_{time}"].rows()
