"""What must work after installing the wheel alone."""

from pathlib import Path

import polars as pl

import polars_vs as pvs

package = Path(pvs.__file__).parent
assert "site-packages" in package.parts
assert (package / "py.typed").is_file()
assert (package / "reporting" / "document" / "report.css").is_file()
assert (package / "app" / "static" / "page.js").is_file()
assert (package / "app" / "templates" / "page.html").is_file()
assert pvs.norms().height and pvs.life_tables().height
assert pvs.value_sets().height == 120
assert pvs.value_set("eq5d5l-uk-borrowed").uncertainty == "borrowed"

frame = pl.DataFrame({"arm": ["a", "b"] * 2, "state": [11111, 21232, 21232, 22222]})
assert frame.vs.score("eq5d3l-uk")["utility"].to_list() == [1, 0.088, 0.088, 0.516]
assert frame.vs.pooled_mean("eq5d3l-uk-mi")["uncertainty"].item() == "draws"
assert frame.vs.pooled_fit("eq5d3l-uk", "utility ~ arm").height == 2
assert pvs.Plan.of({"value_set": "eq5d3l-uk"}).run(frame).tables["means"]["n"].item() == 4
try:
    pvs.plot.states(pvs.value_set("eq5d3l-uk").table())
except pvs.MissingExtraError as error:
    assert "polars-vs[plot]" in str(error)
else:
    raise AssertionError("plotting worked without its extra")
print("The wheel works.")
