"""Make the simulated exports in this folder, and work out their results without polars-vs.

No file here describes a real person or trial. Run `python simulate.py [FOLDER]`.

- `simulated-redcap.csv` is laid out as REDCap exports a longitudinal project: named events, fields
  that are filled at baseline only, and a row for each instance of a repeating form.
  `simulated-unit-costs.csv` prices its resource use.
- `simulated-adqs.csv` has a row for each answer, and `simulated-adsl.csv` one for each subject, as
  in CDISC's ADaM.
- `expected.csv` holds the results for the patients with every visit, from the loops below.
  Its costs are the NHS's.
"""

import csv
import random
import sys
from datetime import date, timedelta
from pathlib import Path
from statistics import mean

# What each level takes from 1. Dolan (1997) for EQ-5D-3L, and Devlin et al. (2018) for EQ-5D-5L.
UK = [(0, 0.069, 0.314), (0, 0.104, 0.214), (0, 0.036, 0.094), (0, 0.123, 0.386), (0, 0.071, 0.236)]
ENGLAND = [
    (0, 0.058, 0.076, 0.207, 0.274),
    (0, 0.050, 0.080, 0.164, 0.203),
    (0, 0.050, 0.063, 0.162, 0.184),
    (0, 0.063, 0.084, 0.276, 0.335),
    (0, 0.078, 0.104, 0.285, 0.289),
]
# The prices are made up too.
UNIT_COSTS = [
    {"item": "gp_visits", "unit_cost": 45, "category": "Primary care", "perspective": "NHS"},
    {"item": "nurse_visits", "unit_cost": 18, "category": "Primary care", "perspective": "NHS"},
    {"item": "bed_days", "unit_cost": 410, "category": "Hospital", "perspective": "NHS"},
    {"item": "days_off_work", "unit_cost": 130, "category": "Work", "perspective": "societal"},
]
NHS_COSTS = {row["item"]: row["unit_cost"] for row in UNIT_COSTS if row["perspective"] == "NHS"}
EVENTS = {"baseline_arm_1": 0, "6_months_arm_1": 6, "12_months_arm_1": 12}
ANSWERS = ["eq5d_mo", "eq5d_sc", "eq5d_ua", "eq5d_pd", "eq5d_ad"]
VISITS = {"Baseline": 0, "Week 12": 12, "Week 24": 24}
QUESTIONS = ["Mobility", "Self-Care", "Usual Activities", "Pain/Discomfort", "Anxiety/Depression"]


def lost(table, levels):
    return sum(losses[level - 1] for losses, level in zip(table, levels, strict=True))


def uk_utility(levels):
    return 1 - lost(UK, levels) - 0.081 * (max(levels) > 1) - 0.269 * (max(levels) == 3)


def successes(rng, tries, chance):
    return sum(rng.random() < chance for _ in range(tries))


def answers(rng, top, illness):
    """Five levels, each more likely to be high in someone who is more ill."""
    return [1 + successes(rng, top - 1, illness * weight) for weight in (1, 0.5, 1, 1.3, 0.9)]


def area(times, utilities):
    pairs = zip(times, times[1:], utilities, utilities[1:], strict=False)
    return sum((end - start) * (first + second) / 2 for start, end, first, second in pairs)


def redcap(rng):
    """The export's rows, and each complete patient's arm, QALYs and cost."""
    rows, patients = [], []
    for number in range(1, 301):
        arm, illness = ("usual", "coaching")[number % 2], 0.1 + 0.35 * rng.random()
        once = {
            "age": 45 + successes(rng, 40, 0.5),
            "sex": 1 + successes(rng, 1, 0.5),
            "allocation": arm,
            "intervention_cost": 640 * (arm == "coaching"),
        }
        utilities, cost = [], once["intervention_cost"]
        for event, month in EVENTS.items():
            if month and rng.random() < 0.04:
                continue
            now = illness * (0.72 if month and arm == "coaching" else 1)
            levels = answers(rng, 3, now)
            use = {"gp_visits": successes(rng, 10, now), "nurse_visits": successes(rng, 6, now)}
            use["days_off_work"] = successes(rng, 20, now / 2)
            stays = [1 + successes(rng, 5, 0.25) for _ in range(successes(rng, 2, now / 3))]
            key = {"record_id": number, "redcap_event_name": event}
            form = dict(zip(ANSWERS, levels, strict=True)) | {"eq5d_complete": 2}
            rows.append(key | ({} if month else once) | form | use)
            for instance, days in enumerate(stays, 1):
                rows.append(key | repeat("hospital_stay", instance) | {"bed_days": days})
            for instance in range(1, 1 + successes(rng, 2, 0.15)):
                drug = ("paracetamol", "naproxen")[instance - 1]
                rows.append(key | repeat("medication", instance) | {"medication_name": drug})
            utilities.append(uk_utility(levels))
            if month:  # Use at baseline is from before the trial.
                use["bed_days"] = sum(stays)
                cost += sum(price * use[item] for item, price in NHS_COSTS.items())
        if len(utilities) == len(EVENTS):
            patients.append((arm, area([0, 0.5, 1], utilities), cost))
    return rows, patients


def repeat(form, instance):
    return {"redcap_repeat_instrument": form, "redcap_repeat_instance": instance}


def adam(rng):
    """The subjects, their answers, and each one's arm and utility at every scheduled visit."""
    subjects, rows, patients = [], [], []
    for number in range(1, 61):
        arm, illness = ("Placebo", "Active")[number % 2], 0.15 + 0.35 * rng.random()
        start = date(2024, 1, 8) + timedelta(days=3 * number)
        key = {"STUDYID": "SIMULATED", "USUBJID": f"SIM-{number:03}"}
        age, sex = 45 + successes(rng, 40, 0.5), "FM"[successes(rng, 1, 0.5)]
        subjects.append(key | {"TRT01P": arm, "AGE": age, "SEX": sex, "TRTSDT": start})
        visits = [(name, week, week) for name, week in VISITS.items()]
        visits = [visit for visit in visits if not (visit[1] and rng.random() < 0.05)]
        visits += [("Unscheduled", 99, 17)] * (rng.random() < 0.1)
        utilities = {}
        for name, code, week in visits:
            levels = answers(rng, 5, illness * (0.7 if week and arm == "Active" else 1))
            day = 1 + (7 * week - 3 + successes(rng, 6, 0.5) if week else 0)
            when = {"AVISIT": name, "AVISITN": code, "ADT": start + timedelta(days=day - 1)}
            when |= {"ADY": day, "ANL01FL": "Y" if name in VISITS else ""}
            values = [*levels, 100 - 4 * sum(levels) + successes(rng, 20, 0.5)]
            for item, (question, value) in enumerate(
                zip([*QUESTIONS, "EQ VAS Score"], values, strict=True), 1
            ):
                asked = {"PARAMCD": f"EQ5D020{item}", "PARAM": f"EQ5D02-{question}"}
                rows.append(key | asked | when | {"AVAL": value})
            if name in VISITS:
                utilities[week] = 1 - lost(ENGLAND, levels)
        patients.append((arm, utilities))
    return subjects, rows, patients


def redcap_results(patients):
    means = {}
    for arm in ("usual", "coaching"):
        own = [patient for patient in patients if patient[0] == arm]
        means[arm] = mean(qalys for _, qalys, _ in own), mean(cost for _, _, cost in own)
        yield "patients", arm, len(own)
        yield "mean QALYs", arm, means[arm][0]
        yield "mean cost", arm, means[arm][1]
    qalys, cost = (new - old for new, old in zip(means["coaching"], means["usual"], strict=True))
    yield "incremental QALYs", "coaching", qalys
    yield "incremental cost", "coaching", cost
    yield "ICER", "coaching", cost / qalys


def adam_results(patients):
    years = [7 * week / 365.25 for week in VISITS.values()]
    for arm in ("Placebo", "Active"):
        own = [utilities for group, utilities in patients if group == arm]
        for week in VISITS.values():
            yield f"mean utility at week {week}", arm, mean(u[week] for u in own if week in u)
        qalys = [area(years, list(u.values())) for u in own if len(u) == len(VISITS)]
        yield "patients", arm, len(qalys)
        yield "mean QALYs", arm, mean(qalys)


def write(path, rows, first=()):
    columns = dict.fromkeys([*first, *(name for row in rows for name in row)])
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(columns), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def main(folder):
    rows, trial = redcap(random.Random(1))
    keys = ["record_id", "redcap_event_name", *repeat("", 0)]
    write(folder / "simulated-redcap.csv", rows, keys)
    prices = [row | {"price_year": 2025} for row in UNIT_COSTS]
    write(folder / "simulated-unit-costs.csv", prices)
    subjects, rows, study = adam(random.Random(2))
    write(folder / "simulated-adsl.csv", subjects)
    write(folder / "simulated-adqs.csv", rows)
    results = {"redcap": redcap_results(trial), "adam": adam_results(study)}
    expected = [
        {"export": export, "quantity": quantity, "arm": arm, "value": round(value, 8)}
        for export, found in results.items()
        for quantity, arm, value in found
    ]
    write(folder / "expected.csv", expected)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
