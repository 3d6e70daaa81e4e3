"""Van Hout's crosswalks between the EQ-5D versions, as probabilities of the target's states.

The parameters are the published ones as the R package eq5dsuite 2.0.0 holds them.
"""

from functools import cache, reduce

import numpy as np

from polars_vs.base.errors import OptionError
from polars_vs.base.instruments import Instrument, instrument
from polars_vs.base.types import Floats
from polars_vs.valuing.sets.terms import design, main_effects

# Van Hout et al. 2012, doi:10.1016/j.jval.2012.02.008. For MO, SC, UA, PD and AD: the probability
# that 5L level 2 is 3L level 1, and that 5L level 4 is 3L level 3.
_SLIGHT_IS_NONE = (119 / 671, 41 / 245, 163 / 824, 211 / 1061, 219 / 1060)
_SEVERE_IS_EXTREME = (15 / 208, 35 / 144, 67 / 204, 159 / 398, 79 / 161)

# Van Hout and Shaw 2021, doi:10.1016/j.jval.2021.03.009, without age and sex: an ordered logit for
# each 5L dimension (columns), with its four cut points and its slopes on MO2, MO3, … AD3.
_CUTS = (
    (3.9330411, 6.0909197, 3.291334, 2.2426208, 2.0269633),
    (9.4717306, 11.6732344, 8.821973, 7.4418477, 6.4284401),
    (12.1346371, 14.6083154, 11.940403, 10.2161947, 9.0011453),
    (18.1184139, 18.4812059, 16.473542, 14.4730928, 13.1307958),
)
_SLOPES = (
    (8.0193592, 2.221389, 0.905625, 0.7710276, -0.225499),
    (14.9964848, 4.0764578, 2.901183, 0.9528519, 0.0524991),
    (1.4994075, 7.9572977, 1.421035, 0.8178065, 0.2402093),
    (2.1646608, 13.8167089, 2.513473, 1.1696367, 0.1877711),
    (0.9035283, 0.9956278, 7.361279, 0.7909648, 0.5413928),
    (2.0627231, 2.6065086, 12.812377, 1.0558892, 1.3510751),
    (0.4723073, -0.0627564, 0.250118, 6.2389643, 0.0306644),
    (2.235079, 0.0888821, 1.096261, 10.930359, 0.0190038),
    (-0.0191942, 0.4799309, 0.678046, 0.0913747, 6.0459337),
    (-0.2865895, 0.7731062, 1.766627, 0.5466025, 11.5165953),
)


def _five_to_three() -> Floats:
    factors = [
        np.array([[1, 0, 0], [p, 1 - p, 0], [0, 1, 0], [0, 1 - q, q], [0, 0, 1]])
        for p, q in zip(_SLIGHT_IS_NONE, _SEVERE_IS_EXTREME, strict=True)
    ]
    return np.asarray(reduce(np.kron, factors), dtype=float)


def _three_to_five() -> Floats:
    three = instrument("eq5d3l")
    eta = design(three, main_effects(three)) @ np.array(_SLOPES)
    cumulative = 1 / (1 + np.exp(eta[:, None, :] - np.array(_CUTS)))
    by_level = np.diff(cumulative, axis=1, prepend=0, append=1)
    five = instrument("eq5d5l").levels
    return np.asarray(np.prod([by_level[:, five[:, d] - 1, d] for d in range(5)], axis=0))


_SOURCES = {"eq5d3l": ("eq5d5l", _five_to_three), "eq5d5l": ("eq5d3l", _three_to_five)}


def source_of(target: Instrument) -> Instrument:
    """The instrument whose responses a crosswalk to `target` reads."""
    if target.id not in _SOURCES:
        raise OptionError(
            f"there is no crosswalk for {target.name}: crosswalks link EQ-5D-3L and EQ-5D-5L. "
            "Use a value set of the instrument that was answered."
        )
    return instrument(_SOURCES[target.id][0])


@cache
def probabilities(target: Instrument) -> Floats:
    """Source states × target states; each row sums to 1."""
    return _SOURCES[target.id][1]()
