"""The two real data sets, with a row per visit, and the results of the two R packages on them."""

from dataclasses import dataclass

import polars as pl
import pytest

import polars_vs as pvs

DIMENSIONS = ["MO", "SC", "UA", "PD", "AD"]
NHS = ["Mobility", "Self-Care", "Activity", "Discomfort", "Anxiety"]


@dataclass
class Study:
    name: str
    vs: str
    visits: pl.DataFrame
    times: tuple[str, str]
    oracle: pl.DataFrame
    rows: pl.DataFrame

    @property
    def change(self):
        return pvs.Change(id="id", time="time", start=self.times[0], end=self.times[1])

    def subsets(self):
        yield from ((time, self.visits.filter(time=time)) for time in self.times)
        if self.name == "example":
            yield "all", self.visits

    def cells(self, subset, function, variant=""):
        """R's result as {(row, column): value}, in R's order."""
        found = self.oracle.filter(subset=subset, function=function, variant=variant)
        assert found.height
        return {
            (row, column): value for row, column, value in found["row", "column", "value"].rows()
        }


def hip(folder):
    wide = pl.read_csv(folder / "nhs-hip-2018-19-first-10000.csv", infer_schema_length=None)
    return pl.concat(
        wide.select(
            pl.col("Gender", "Age Band").replace("*", "unknown"),
            id=pl.int_range(pl.len()),
            time=pl.lit(time),
            vas=f"{prefix} Q EQ VAS",
            **{ours: f"{prefix} Q {theirs}" for ours, theirs in zip(DIMENSIONS, NHS, strict=True)},
        )
        for time, prefix in (("pre", "Pre-Op"), ("post", "Post-Op"))
    )


def example(folder):
    rows = pl.read_csv(folder / "eq5d5l_example.csv").rename({"Group": "time"})
    return rows.with_columns(id=pl.int_range(pl.len()).over("time"))


@pytest.fixture(scope="session")
def studies(reference):
    folder = reference / "descriptive"
    text = dict.fromkeys(["row", "column", "variant"], pl.String)
    oracle = pl.read_csv(folder / "descriptive-oracle.csv", schema_overrides=text)
    oracle = oracle.with_columns(pl.col("variant").fill_null(""))
    rows = pl.read_parquet(folder / "descriptive-rows.parquet")
    made = {
        "hip": ("eq5d3l-uk", hip(reference / "data"), ("pre", "post")),
        "example": ("eq5d5l-us", example(reference / "data"), ("Group1", "Group2")),
    }
    return {
        name: Study(name, *parts, oracle.filter(data=name), rows.filter(data=name))
        for name, parts in made.items()
    }


@pytest.fixture(params=["hip", "example"])
def study(studies, request):
    return studies[request.param]
