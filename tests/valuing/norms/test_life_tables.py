"""The files are made here, in the publishers' layouts, from the bundled tables."""

import gzip

import openpyxl
import polars as pl
import pytest

import polars_vs as pvs
from polars_vs.base.notices import gathered
from polars_vs.valuing.norms.expectancy import qale
from polars_vs.valuing.norms.life_tables import life_table

PERIODS = ("2017-2019", "2022-2024", "2018-2020")


def deaths(period, sex):
    return life_table(f"england-{period}").filter(sex=sex)["qx"].to_list()


def holds(found, period):
    return found.drop("id").sort("sex", "age").equals(life_table(f"england-{period}").drop("id"))


def ons_rows(period, second_age=True):
    men, women = deaths(period, "male"), deaths(period, "female")
    header = ["mx", "qx", "lx", "dx", "ex"]
    yield from (["National Life Tables, England"], ["Two tables, side by side."], [], ["Back"])
    if second_age:
        yield ["Males", *[None] * 6, "Females"]
        yield ["age", *header, None, "age", *header]
    else:
        yield ["Age", "Males", *[None] * 5, "Females"]
        yield ["x", *header, None, *header]
    for age in range(101):
        yield [age, 0.1, men[age], 9, 9, 9, None, *[age] * second_age, 0.2, women[age], 9, 9, 9]


@pytest.mark.parametrize("second_age", [True, False])
def test_an_ons_workbook_gives_its_latest_period_and_says_so(tmp_path, second_age):
    book = openpyxl.Workbook()
    book.active.append(["Notes on these tables"])
    for period in PERIODS:
        sheet = book.create_sheet(period)
        for row in ons_rows(period, second_age):
            sheet.append(row)
    book.save(path := tmp_path / "nlte.xlsx")
    with pytest.warns(pvs.PolarsVsWarning, match="3 periods, and the latest, 2022-2024"):
        found = life_table(path)
    assert holds(found, "2022-2024") and found["id"][0] == "nlte.xlsx 2022-2024"
    assert holds(life_table(path, period="2017 to 2019"), "2017-2019")
    with pytest.raises(pvs.OptionError, match='no period "1990"'):
        life_table(path, period=1990)


def test_an_ons_sheet_can_be_saved_as_csv(tmp_path):
    rows = ([*row, *[None] * 13][:13] for row in ons_rows("2017-2019"))
    lines = (",".join("" if c is None else str(c).replace(",", "") for c in row) for row in rows)
    (tmp_path / "ons.csv").write_text("\n".join(lines), encoding="utf-8")
    assert holds(life_table(tmp_path / "ons.csv"), "2017-2019")


def hmd(folder, sex, periods=PERIODS, step=1):
    lines = [f"England, Total Population, Life tables (period 1x1), {sex.title()}s\tLast modified"]
    lines += ["", "  Year          Age         mx       qx    ax      lx      dx      Lx   Tx   ex"]
    lines += [f"  1916  {age}  .  .  .  .  .  .  .  ." for age in range(3)]
    for period in periods:
        for age, q in [*enumerate(deaths(period, sex) + [0.6] * 9), ("110+", 1)][::step]:
            label = age if step == 1 or age == "110+" else f"{age}-{age + step - 1}"
            lines.append(f"  {period[-4:]}  {label:>8}  0.1  {q}  0.5  9  9  9  9  9")
    (path := folder / f"{sex}.txt").write_text("\r\n".join(lines), encoding="utf-8", newline="")
    return path


def test_the_human_mortality_database_has_a_file_for_each_sex(tmp_path):
    files = [hmd(tmp_path, "female"), hmd(tmp_path, "male")]
    with gathered() as notices:
        assert holds(life_table(files), "2022-2024")
    assert {notice.facts["latest"] for notice in notices} == {"2024"}
    options = {"age": 50, "norms": "england-dsu-2022", "discount": 0}
    women = life_table(files[0], period=2019)
    assert qale(female=1, life_table=women, **options)["qale"].item() == pytest.approx(27.108671)
    with pytest.raises(pvs.DataError, match="no male rows"):
        qale(female=0.9, life_table=women, **options)
    with gathered(), pytest.raises(pvs.DataError, match="different places or periods"):
        life_table([files[0], hmd(tmp_path, "male", PERIODS[:1])])
    with gathered(), pytest.raises(pvs.DataError, match=r'not by single year of age.*"0-4"'):
        life_table(hmd(tmp_path, "male", step=5))


def test_a_file_of_the_un_needs_a_place(tmp_path):
    files = []
    for sex in ("female", "male"):
        rows = [
            (
                place,
                int(period[-4:]),
                sex.title(),
                "100+" if age == 100 else str(age),
                age,
                0.5,
                q * k,
                9,
                9,
            )
            for place, k in (("Ruritania", 0.5), ("United Kingdom", 1))
            for period in PERIODS
            for age, q in enumerate(deaths(period, sex))
        ]
        names = ["Location", "Time", "Sex", "AgeGrp", "AgeGrpStart", "mx", "qx", "lx", "Lx"]
        text = pl.DataFrame(rows, names, orient="row").write_csv()
        files.append(tmp_path / f"WPP2024_{sex}.csv.gz")
        files[-1].write_bytes(gzip.compress(text.encode("utf-8-sig")))
    assert holds(life_table(files, place="United Kingdom", period=2020), "2018-2020")
    with pytest.raises(pvs.OptionError, match="for 2 places"):
        life_table(files)
    with pytest.raises(pvs.OptionError, match='Did you mean "United Kingdom"'):
        life_table(files, place="United Kingdon")


AGE, Q = pl.col("age"), pl.col("qx")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.filter(AGE % 5 == 0), "not by single year of age: age 0 is followed by 5"),
        (lambda t: t.filter(AGE <= 85), "ends at age 85"),
        (lambda t: t.with_columns(Q * 1000), "probability of dying within the year, from 0 to 1"),
        (lambda t: t.with_columns(pl.when(AGE != 7).then(Q)), "nothing at age 7"),
        (lambda t: pl.concat([t, t.with_columns(Q / 2)]), "two rows for age 0"),
        (lambda t: t.rename({"qx": "mx"}), 'needs the columns "sex", "age" and "qx"'),
        (lambda t: t.with_columns(sex=1), "has the sex 1"),
        (lambda t: t.clear(), "has no rows"),
    ],
)
def test_a_wrong_life_table_is_refused(change, message):
    with pytest.raises(pvs.PolarsVsError, match=message):
        life_table(change(life_table("england-2017-2019")))


def test_a_table_may_start_late_or_join_the_sexes():
    table = (
        life_table("england-2017-2019")
        .filter(AGE >= 18, sex="female")
        .with_columns(sex=pl.lit("Total"))
    )
    options = {"female": 1, "norms": "england-dsu-2022", "life_table": table, "discount": 0}
    with gathered() as notices:
        assert qale(age=50, **options)["qale"].item() == pytest.approx(27.108671)
        with pytest.raises(pvs.OptionError, match="from age 18 to 100"):
            qale(age=17, **options)
    assert notices[0].code == "life-table-of-both-sexes"
