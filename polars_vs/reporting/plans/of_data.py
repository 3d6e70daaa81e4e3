"""The choices that say what the data are: the file, its layout, its answers and their value set."""

from typing import Annotated, Literal

from polars_vs.reporting.plans.choices import (
    KEYS_AS_TEXT,
    LISTED,
    Amount,
    Codes,
    Column,
    Columns,
    File,
    KeyedColumns,
    Kind,
    NameOrFile,
    Number,
    Section,
    Switch,
    Text,
    Texts,
    Whole,
    choice,
)
from polars_vs.valuing.responses.options import FormName


class Data(Section):
    """The file, and which of its rows to analyse"""

    file: File = choice(
        "Data file", "A CSV, TSV, Excel, SPSS, Stata, SAS, R or Parquet file.", flag=""
    )
    subjects: File = choice(
        "File of patients",
        "A second file with a row for each patient, such as ADSL. It is joined by the patient.",
    )
    keep: Text = choice(
        "Rows to keep",
        "Analyse only the rows that meet this condition, as in age < 40 AND sex = 'F'.",
        flag="--keep --where",
        metavar="CONDITION",
    )
    codes: Annotated[
        dict[str, Annotated[list[Amount | str], LISTED]] | None, Kind.COLUMN_CODES, KEYS_AS_TEXT
    ] = choice(
        "Codes for no value",
        "For any column but the answers, the codes that mean no value, such as -99 for age.",
        flag="--code",
        metavar="COLUMN=CODE",
    )
    sheet: Annotated[str | int | None, Kind.TEXT] = choice(
        "Sheet", "A workbook's sheet.", metavar="NAME"
    )
    member: Text = choice(
        "File inside", "The file in a zip file, or data frame in an R file.", metavar="NAME"
    )
    encoding: Text = choice("Encoding", "That of the text, such as cp1252.", metavar="NAME")
    separator: Text = choice("Separator", "The character between fields, or tab.", metavar="MARK")
    decimal: Text = choice("Decimal mark", "A point or a comma.", metavar="MARK")
    day_first: Annotated[bool | None, Kind.SWITCH] = choice(
        "Day first", "Whether 01/02/2024 is in February.", flag="--day-first/--month-first"
    )
    header_row: Whole = choice("Row of names", "The row of column names, from 1; 0 for none.")
    last_row: Whole = choice("Last row", "The last row to read.")
    pad_rows: Switch = choice("Fill short rows", "Fill the end of a short row with blanks.", False)
    null_values: Texts = choice(
        "Text for an empty cell",
        "What stands for an empty cell, in place of NA and such.",
        flag="--null-value",
    )
    max_bytes: Whole = choice("Largest file", "Refuse a file of more bytes than this.")


class Long(Section):
    """A file with a row for each answer, as in ADaM and SDTM"""

    item: Column = choice(
        "Question", "The column that names the question, such as PARAMCD.", flag="--question"
    )
    value: Column = choice("Answer", "The column of answers, such as AVAL.", flag="--answer")
    keep: Text = choice(
        "Answers to keep",
        "Use only the answers that meet this condition, as in ANL01FL = 'Y'.",
        flag="--keep-answers",
        metavar="CONDITION",
        option="keep_answers",
    )


class Wide(Section):
    """A file with a row for each patient, and columns for each visit"""

    visits: Annotated[
        dict[str, str | list[str] | dict[str, str]] | None, Kind.VISIT_COLUMNS, KEYS_AS_TEXT
    ] = choice(
        "Each visit's answers",
        "Each visit's time, and its column of states or utilities, or its columns of answers.",
        flag="--visit",
        metavar="TIME=COLUMNS",
    )
    columns: Annotated[dict[str, dict[str, str]] | None, Kind.STACKED_COLUMNS, KEYS_AS_TEXT] = (
        choice(
            "Other columns for each visit",
            "More to stack, such as costs or the VAS: a new name, and its column at each visit.",
            flag="--per-visit",
            metavar="NAME=COLUMNS",
        )
    )


class Responses(Section):
    """Where the answers are, and how they are coded"""

    dims: KeyedColumns = choice(
        "Columns of answers",
        "The column of each dimension, in order. They are otherwise found by their usual names.",
    )
    state: Columns = choice("Column of states", "One column of codes such as 21232.")
    form: FormName | None = choice(
        "Questionnaire", "For the SF-6D from a questionnaire's items, which one was answered."
    )
    items: KeyedColumns = choice("Columns of items", "That form's 12 or 36 columns, in order.")
    missing: Codes = choice(
        "Codes for no answer", "The codes that mean no answer, in place of 9.", metavar="CODE"
    )
    labels: Annotated[dict[str, int | Literal["none"]] | None, Kind.PAIRS, KEYS_AS_TEXT] = choice(
        "Meanings of answers",
        "The level that an answer stands for, or none for no answer.",
        flag="--label",
        metavar="ANSWER=LEVEL",
    )
    on_invalid: Literal["raise", "null"] = choice(
        "Invalid answers", "Stop at an invalid answer, or take it as missing.", "raise"
    )
    vas: Column = choice("Visual analogue scale", "The ratings from 0 to 100, to describe them.")


class People(Section):
    """The patients' age and sex, for the DSU mapping and for population norms"""

    age: Column = choice("Age", "The column of ages; by default age.")
    sex: Column = choice("Sex", "The column of sexes; by default sex.")
    sex_codes: Annotated[dict[str, str] | None, Kind.PAIRS, KEYS_AS_TEXT] = choice(
        "Codes for sex",
        "What each code means: male, female or none.",
        flag="--sex-code",
        metavar="CODE=SEX",
    )


class Countries(Section):
    """A value set for each row's own country"""

    column: Column = choice(
        "Country", "The column that chooses a row's value set.", flag="--country", option="country"
    )
    sets: Annotated[dict[str, str] | None, Kind.PAIRS, KEYS_AS_TEXT] = choice(
        "Each country's value set",
        "The value set for each value of that column.",
        flag="--country-set",
        metavar="COUNTRY=ID",
    )


class Uncertainty(Section):
    """The value set's uncertainty"""

    typical_error: Switch = choice(
        "Typical error",
        "Give the value set the sampling and model error that is typical of tariffs. Recommended.",
        False,
    )
    borrowed: Switch = choice(
        "Borrowed error", "Give a set that has no uncertainty that of like studies.", False
    )
    like: NameOrFile = choice("Borrow from", "Borrow instead this set's uncertainty.", metavar="ID")
    respondents: Whole = choice(
        "Respondents", "The size of the valuation study, for a typical or borrowed error."
    )
    fixed: Switch = choice(
        "Take the value set as exact", "Ignore its uncertainty, as is conventional.", False
    )
    misspecification: Number = choice(
        "Assumed error", "Add an error of this size to every state.", metavar="SD", option="sd"
    )
    decay: Number = choice(
        "Decay of the assumed error", "Correlate those errors between near states.", metavar="RATE"
    )
