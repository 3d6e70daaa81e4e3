"""A strategy for a trial's visits."""

from collections.abc import Sequence
from itertools import pairwise
from numbers import Integral

import polars as pl
from hypothesis import strategies as st

from polars_vs.base.advice import Advice
from polars_vs.base.checks import number, whole
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import several
from polars_vs.base.instruments import Instrument
from polars_vs.testing.answers import states

# Complete visits come first, as the end of shrinking, and often, so that most patients have a QALY.
_ATTENDANCE = ("complete",) * 6 + ("incomplete", "absent")


def visits(
    instrument: str | Instrument,
    *,
    times: Sequence[float] = (0, 6, 12),
    arms: Sequence[str] = ("control", "treatment"),
    gaps: bool = True,
    deaths: bool = True,
    min_per_arm: int = 1,
    max_per_arm: int = 6,
) -> st.SearchStrategy[pl.DataFrame]:
    """Frames with a row per patient and visit: `id`, `arm`, `time`, `death` and `state`.

    They are valid input for `pvs.QALY(id="id", time="time", unit=..., death="death")`, sorted by
    `id` and `time`, and shrink to few patients who attend every visit in full health.

    times: the schedule, in increasing order. Every time has a row, so follow-up spans them all.
    gaps: some visits have a null `state` and some have no row. Every patient has a row.
    deaths: some patients die, between visits or at one, and have no response from then on.
    """
    state = states(instrument)
    schedule, names = _schedule(times), several(arms)
    if not names or not all(isinstance(a, str) for a in names) or len(set(names)) < len(names):
        raise OptionError(
            f'{Advice("arms")} must be different names, such as ["a", "b"], not {arms!r}.'
        )
    whole("max_per_arm", max_per_arm, whole("min_per_arm", min_per_arm, 1))
    moments = [t for a, b in pairwise(schedule) for t in (b, (a + b) / 2, a + (b - a) / 8)]
    patients = st.tuples(
        st.one_of(st.none(), st.sampled_from(moments)) if deaths else st.none(),
        st.tuples(
            *[st.tuples(st.sampled_from(_ATTENDANCE[: None if gaps else 1]), state)] * len(schedule)
        ),
    )
    schema = {
        "id": pl.Int64,
        "arm": pl.String,
        "time": pl.Int64 if isinstance(schedule[0], int) else pl.Float64,
        "death": pl.Float64,
        "state": pl.Int64,
    }

    @st.composite
    def frames(draw: st.DrawFn) -> pl.DataFrame:
        group = st.lists(patients, min_size=min_per_arm, max_size=max_per_arm)
        enrolled = [(arm, *patient) for arm in names for patient in draw(group)]
        rows = []
        for id, (arm, death, answers) in enumerate(enrolled, start=1):
            own = []
            for time, (attendance, code) in zip(schedule, answers, strict=True):
                alive = death is None or time < death
                # The first patient's rows, null if need be, keep every time in the data.
                if id == 1 or (alive and attendance != "absent"):
                    answered = alive and attendance == "complete"
                    own.append((id, arm, time, death, code if answered else None))
            rows += own or [(id, arm, schedule[0], death, None)]
        return pl.DataFrame(rows, schema=schema, orient="row")

    return frames()


def _schedule(times: Sequence[float]) -> list[float]:
    given = several(times)
    schedule = [number("times", time) for time in given]
    if len(schedule) < 2 or any(a >= b for a, b in pairwise(schedule)):
        raise OptionError(
            f"{Advice('times')} must be two or more in increasing order, such as [0, 6, 12], not "
            f"{times!r}."
        )
    return [int(t) for t in given] if all(isinstance(t, Integral) for t in given) else schedule
