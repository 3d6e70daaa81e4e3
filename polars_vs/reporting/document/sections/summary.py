"""What stands first: the results in sentences, the choices behind them, and the review."""

from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import get_args

from polars_vs.base.frames import several
from polars_vs.base.notices import Importance, Notice
from polars_vs.reporting.document import phrases, statement
from polars_vs.reporting.document.blocks import Block, Facts, Items, Subheading
from polars_vs.reporting.document.material import Entry, Material, keys_of, places, title
from polars_vs.reporting.document.sections import decision, estimates, inputs, value_set
from polars_vs.reporting.document.sections.patients import counts_patients, counts_units
from polars_vs.reporting.plans.wording import readable

_MOST_HEADLINES = 4
_WEIGHTS: dict[Importance, str] = {
    "conclusion": "Findings that can change the conclusion",
    "caution": "Findings that deserve a look",
    "note": "For the record",
}


def section(m: Material) -> Iterator[Block]:
    yield f"{m.subject}."
    yield Items([*_patients(m), *_results(m), *inputs.headlines(m), *_context(m)])
    yield Subheading("What the results rest on")
    yield Facts(statement.choices(m.study, m.found.notices))


def _patients(m: Material) -> Iterator[str]:
    if "flow" in m and "model_fit" not in m:
        flow, unit = m.found.tables["flow"], "patient" if counts_patients(m) else "response"
        everyone, analysed = (float(flow[name].sum()) for name in ("randomised", "analysed"))
        text = f"The analysis covers {phrases.count(analysed)} of {phrases.counted(everyone, unit)}"
        if (imputed := float(flow["n_imputed"].sum())) and counts_units(m):
            text += f", {phrases.count(imputed)} of them with some data imputed"
        yield f"{text}."


def _results(m: Material) -> Iterator[str]:
    if "cost_effectiveness" in m:
        yield from _decisions(m)
    elif "arms" in m:
        yield from _best_arms(m)
    elif "means" in m:
        name = "differences" if "differences" in m else "means"
        result, keys = m[name], keys_of(m[name])
        if not 0 < result.height <= _MOST_HEADLINES:
            said = estimates.of_differences(m) if name == "differences" else estimates.of_means(m)
            yield f"{said}: see the tables below."
        for group, _, row in m.entries(result, keys) if result.height <= _MOST_HEADLINES else ():
            if name == "means":
                said, group = estimates.of_means(m), title(row, keys)
            else:
                said = estimates.of_differences(m, m.arm(row[m.study.keys[-1]]))
            yield f"{_within(said, group)}: {inputs.in_a_sentence(m, row, places(result))}."


def _within(said: str, group: str) -> str:
    return f"{said} ({group})" if group else said


def _decisions(m: Material) -> Iterator[str]:
    pairs, priced = decision.once(m["cost_effectiveness"]), m.at_prices(m["cost_effectiveness"])
    if not 0 < pairs.height <= _MOST_HEADLINES:
        yield f"Cost-effectiveness against {m.reference}: see the tables below."
        return
    keys = keys_of(pairs)
    money = decision.money_places(pairs, "incremental_cost_high")
    digits = places(pairs, "incremental_qaly_std_error")
    for group, _, row in m.entries(pairs, keys):
        line = _within(
            f"{phrases.capital(m.arm(row[m.study.keys[-1]]))} against {m.reference}", group
        )
        if row["incremental_cost"] is None:
            needed = ["costs", m.effect, *several(m.study.analysis.adjust_cost)]
            yield f"{line}: too few patients have complete {phrases.names(needed)}."
            continue
        cost, effect = (decision.figures(row, f"incremental_{name}") for name in ("cost", "qaly"))
        said = "{} ({ci} {} to {})"
        cost_said = said.format(*(m.money(one, money) for one in cost), ci=m.ci)
        effect_said = said.format(*(phrases.figure(one, digits) for one in effect), ci=m.ci)
        line += (
            f": incremental cost {cost_said}; incremental {m.effect} {effect_said}; "
            f"{_ratio(m, row)}."
        )
        by_weight: dict[float, list[Entry]] = {}
        for one in priced.to_dicts():
            if title(one, keys) == title(row, keys):
                by_weight.setdefault(one.get("severity", 1), []).append(one)
        for weight, rows in by_weight.items():
            chances = phrases.in_words(
                f"{phrases.chance(one['probability_cost_effective'])} at "
                f"{m.price(one['threshold'])}"
                for one in rows
            )
            if weight != 1:
                line += f" With a severity weight of {weight:g}: {_ratio(m, rows[0])}."
            line += f" The probability that it is cost-effective is {chances}."
        yield line


def _ratio(m: Material, row: Entry) -> str:
    if row["icer"] is None:
        return str(row["icer_note"])
    lost = row["incremental_qaly"] < 0
    per = f"saved {m.per_effect} lost" if lost else f"{m.per_effect} gained"
    return f"incremental cost-effectiveness ratio (ICER) {m.money(row['icer'])} {per}"


def _best_arms(m: Material) -> Iterator[str]:
    arms = decision.unweighted(m.at_prices(m["arms"])).drop_nulls("net_benefit")
    best: dict[str, Entry] = {}
    for group, _, row in m.entries(arms.sort("threshold", "net_benefit"), keys_of(arms)):
        best[_within(f"At {m.price(row['threshold'])}", group)] = row
    for where, row in list(best.items())[: _MOST_HEADLINES * 2]:
        yield (
            f"{where}, {m.arm(row[m.study.keys[-1]])} has the highest net benefit, and is the best "
            f"with a probability of {phrases.chance(row['probability_best'])}."
        )


def _context(m: Material) -> Iterator[str]:
    if scenarios := m.found.scenarios:
        failed = sum(one.error is not None for one in scenarios)
        but = f", of which {failed} could not be run" * bool(failed)
        yield f"The base case is set beside {phrases.counted(len(scenarios), 'scenario')}{but}."
    yield from value_set.headline(m)
    if weighty := _merged(m).get("conclusion"):
        findings = phrases.counted(len(weighty), "finding")
        yield f"The review below has {findings} that can change the conclusion."


def review(m: Material) -> Iterator[Block]:
    found = _merged(m)
    for importance in get_args(Importance):
        if importance in found:
            yield from (Subheading(_WEIGHTS[importance]), Items(found[importance]))
    if not found:
        yield "The review of the data against the analysis found nothing to look at."


def _merged(m: Material) -> dict[Importance, list[str]]:
    """A text for each kind of notice and column. A scenario's adds only what is new."""
    given: list[tuple[str, Notice]] = [("", notice) for notice in m.found.notices]
    given += [(one.name, notice) for one in m.found.scenarios for notice in one.notices]
    alike: dict[tuple[Importance, str, str], dict[str, list[str]]] = {}
    for where, notice in given:
        if notice.code != "period-covered":
            kind = (notice.importance, notice.code, str(notice.facts.get("column")))
            texts = alike.setdefault(kind, {}).setdefault(where, [])
            texts.append(readable(notice, m.study.plan))
    found: dict[Importance, list[str]] = {}
    for (importance, *_), by_scenario in alike.items():
        (first, texts), *others = by_scenario.items()
        same = [first] + [name for name, own in others if set(own) <= set(texts)]
        differing = [name for name, _ in others if name not in same]
        text = f"In {_scenarios(same)}: " * bool(first) + _as_one(texts)
        text += f" The same is found, with other figures, in {_scenarios(differing)}." * bool(
            differing
        )
        found.setdefault(importance, []).append(text)
    return found


def _scenarios(names: Sequence[str]) -> str:
    return f"the scenario{'s' * (len(names) > 1)} {phrases.quoted(names)}"


def _as_one(texts: Sequence[str]) -> str:
    """The sentences with which they all end are said once.

    >>> _as_one(["A has 11. Use more.", "B has 23. Use more.", "A has 11. Use more."])
    'A has 11. B has 23. Use more.'
    """
    each = [text.removesuffix(".").split(". ") for text in dict.fromkeys(texts)]
    from_the_end = zip(*map(reversed, each), strict=False)
    ending = [same[0] for same in takewhile(lambda same: len(set(same)) == 1, from_the_end)][::-1]
    own = [one for sentences in each for one in sentences[: len(sentences) - len(ending)]]
    return ". ".join([*own, *ending]) + "."
