"""The terms of the estimated error. Each is a measure of something neglected, times a factor.

The measures follow from the theory. The factors were chosen on the censuses with seeds 1 to 6.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

# A prediction warns from this share of a change of weights, of a homeostatic weight, or of a rate.
_TOLERANCE = 1 / 3
_NEGLIGIBLE = 0.005  # of the weights themselves
LOWEST_RATE_HZ = 1  # a lower rate has the tolerance of this one


class Term(NamedTuple):
    cause: str  # worded to follow "because"
    of_rates: float = 0  # the relative error of a rate for each unit of the measure
    of_covariances: float = 0  # and that of a covariance


USUAL = Term("the drift is sensitive to small errors of the rates and covariances", 0.002, 0.01)
UNLIKE = Term("the neurons of a group get unlike inputs, and the theory averages them", 0.2, 0.06)
SAMPLE = Term("a drawn network differs by chance from the average one", 0.8)
VARIANCE = Term("the variance of recurrent input is large", 0.02, 0.03)
SHARED = Term("the shared input and its echo through the network are strong", 0.03, 0.05)
EXCITATORY_ECHO = Term("the excitatory echo of the shared input makes bursts", 0.04, 0.15)
CLOSURE = Term("the shared input makes the rates swing far beyond linear response", 0.2, 2)
TWICE = Term("some neurons get one source at two lags, which colours their noise", 0.15, 0.2)
INSTABILITY = Term("the network is close to an instability", 0.003, 0.015)
COLOUR = Term("slow synapses make much of the noise, which the theory takes as white", 0.06, 0.3)
GRAIN = Term("single spikes are large, and the theory takes their sum as Gaussian", 0.15, 0.3)
MOVED_LOAD = Term("the conductances or the noise move far from their values at rest", 0.1, 0.3)
ADAPTATION = Term("the adaptation current fluctuates, and the theory has only its mean", 0.08, 0.06)
SHORT_TERM = Term("the theory has short-term plasticity only in the mean", 0.3, 0.04)
FEW = Term("the neurons are too few to average over; use the theory 'synapses'", 0.4, 3)
CLIPPING = Term("the input to Poisson neurons often silences them", 1, 2)
TRIPLETS = Term("the theory lacks some third cumulants of a triplet rule", 0, 0.4)
LAG = Term("the lag between two inputs takes up much of their phase", 0, 1)
SHORT_PHASES = Term(
    "the phases are too short for stationary rates; docs/rhythms.md says which cycles it follows", 1
)
RHYTHM = Term("the theory averages over a rhythm's cycle, with constant weights", 0.05, 0.5)
FOLDED = Term("spike noise carries weights against their bounds, and the theory has only the drift")
RUNAWAY = Term("the rates are so uncertain that excitation may run away")
# Only the theory `synapses` has these.
LINEAR_IN_VARIANCE = Term("this theory leaves out the variance of recurrent input", 0.5, 0.3)
LINEAR_IN_SHARED = Term("this theory is linear in the shared input; 'full' is not", 0.3, 1.5)
QUADRATURE = Term("long delays or sharp resonances are not resolved", 0, 1)


def _remark(subject: str, errors: Mapping[Term, float], at_least: bool) -> str:
    cause = max(errors, key=lambda each: errors[each]).cause
    size = f"{'at least' if at_least else 'about'} {sum(errors.values()):.2g}"
    return f"{subject} may be off by {size}, mainly because {cause}"


def weight_remarks(
    name: str, change: float, size: float, errors: Mapping[Term, float], at_least: bool = False
) -> Iterator[str]:
    """For weights of this `size`. A theory that has errors beyond these says `at_least`."""
    if sum(errors.values()) > _TOLERANCE * change + _NEGLIGIBLE * size + 1e-12:
        subject = f"the predicted weights of {name} change by up to {change:.2g}, and"
        yield _remark(subject, errors, at_least)


def held_weight_remarks(
    name: str, size: float, errors: Mapping[Term, float], at_least: bool = False, usual: float = 0
) -> Iterator[str]:
    """Homeostatic weights need not change, so their error is measured against their size.

    Weights near 0 have the tolerance of the size `usual`.
    """
    if sum(errors.values()) > _TOLERANCE * max(size, usual) + 1e-12:
        yield _remark(f"the predicted weights of {name} reach {size:.2g}, and", errors, at_least)


def rate_remarks(
    name: str, rate: float, errors: Mapping[Term, float], at_least: bool = False
) -> Iterator[str]:
    if sum(errors.values()) > _TOLERANCE * max(rate, LOWEST_RATE_HZ):
        yield _remark(f"the predicted rate of {name}, {rate:.2g} Hz,", errors, at_least)
