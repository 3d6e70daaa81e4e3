"""What a column's name, or a visit's, suggests that it holds."""

import re

PER_YEAR = {"days": 365.25, "weeks": 365.25 / 7, "months": 12.0, "years": 1.0}
UNIT_WORDS = {
    "days": "days?|ady|qsdy|dthady|dthdy",
    "weeks": "weeks?|wks?",
    "months": "months?|mths?|mnths?|mos",
    "years": "years?|yrs?",
}
_PERSON = (
    "patient|pat|pt|participant|ppt|subject|subj|usubj|respondent|resp|person|individual|child"
)
_PATIENT_ID = re.compile(
    rf"(unique)?({_PERSON}|study|trial|record|case|rand|randomi[sz]ation|nhs)"
    r"(id|identifier|no|nr|num|number|code)"
    rf"|(id)?({_PERSON})|id|pid|uid|idno|idnr|idnumber|identifier|mrn|pidp|seqn|dupersid"
)
_PLACES = "site|centre|center|practice|hospital|clinic|cluster|provider|school|ward|care ?home"

# Each is sought in a name's `words`.
DEATH = re.compile(
    r"^(?!.*\b(costs?|risk|score|worse|better)\b)"
    r".*\b(death|died|dead|deceased|dod|dth\w*)\b"
)
START = re.compile(
    r"\b(randomi[sz](ed|ation)|rando?|randdt|randdate|enrol\w*|trtsdt|rfstdtc|start date)\b"
)
VISIT = re.compile(r"\b(a?visit(n|no|num)?|wave|time ?point|occasion|round|assessment|event)\b")
PLACE = re.compile(rf"^({_PLACES}|region|country) ?(id|no|code)?$")
CLUSTER = re.compile(rf"^({_PLACES}) ?(id|no|code|number|name)?$")
SURVEY_WEIGHT = re.compile(
    r"\b((survey|sampling|sample|design|person|svy) ?(weights?|wt|wgt)|pweight|perwt|ipw)\b"
)
COST = re.compile(r"\b(total)?costs?\b")
TREATMENT_COST = re.compile(r"^(?=.*\bcosts?\b).*\b(intervention|treatment|upfront|programme)\b")


def words(name: str) -> str:
    """A name as its words and numbers, in lower case.

    >>> words("monthOfDeath_2")
    'month of death 2'
    """
    apart = re.sub("(?<=[a-z])(?=[A-Z])", " ", name[:200]).casefold()
    return " ".join(re.findall(r"[^\W\d_]+|\d+", apart))


def looks_like_patient_id(name: str) -> bool:
    """Whether a column has one of the usual names of a patient's id.

    >>> [looks_like_patient_id(name) for name in ("Patient No.", "USUBJID", "site_id")]
    [True, True, False]
    """
    return _PATIENT_ID.fullmatch(re.sub("[^a-z0-9]", "", name.casefold())) is not None


def unit_in(name: str) -> str | None:
    """The one unit of time that a name speaks of.

    >>> unit_in("visit_month"), unit_in("ADY"), unit_in("time")
    ('months', 'days', None)
    """
    units = [unit for unit, said in UNIT_WORDS.items() if re.search(rf"\b({said})\b", words(name))]
    return units[0] if len(units) == 1 else None
