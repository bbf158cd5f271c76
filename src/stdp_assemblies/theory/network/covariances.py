"""Spike train cross-spectra at an operating point, in each of the three theories."""

from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from stdp_assemblies.config.protocol import Phase
from stdp_assemblies.config.schema import TheoryName
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.theory.network.blocks import Blocks
from stdp_assemblies.theory.network.nonlinear import NonlinearTerms, filtered
from stdp_assemblies.theory.network.operating_point import OperatingPoint, RateModel
from stdp_assemblies.theory.single_neuron.linear import Complexes

REST = Phase(minutes=1)


class Spectra(NamedTuple):
    """Neurons i and j have the cross-spectrum  indirect + w_ij · direct + w_ji · reverse.

    The weights are the magnitudes in one projection. All other projections are in `indirect`.
    """

    indirect: Complexes  # [block, frequency], in Hz
    direct: Complexes
    reverse: Complexes

    def of_pairs(self, block: int, forward: float, backward: float) -> Complexes:
        return self.indirect[block] + forward * self.direct[block] + backward * self.reverse[block]


def external_spectra(rates: RateModel, point: OperatingPoint) -> Complexes:
    """By entry, the linear response to shared input, per unit of c."""
    classes, response = rates.classes, point.susceptibility
    return rates.noise[:, None] * response[classes.target] * response[classes.source].conj()


def own_spectra(rates: RateModel, point: OperatingPoint) -> Floats:
    """By entry: what the neurons' own spike trains add to the spectra of their classes' rates."""
    classes = rates.classes
    return (classes.is_own / np.maximum(classes.size, 1)[classes.source])[:, None] * point.spectrum[
        classes.source
    ]


def _direct(blocks: Blocks, point: OperatingPoint) -> Complexes:
    """By block: ε K C0, the covariance that one synapse causes per unit of weight."""
    response = point.susceptibility[blocks.target] * blocks.filter
    return blocks.charge * response * point.spectrum[blocks.source]


def _truncated(rates: RateModel, point: OperatingPoint, phase: Phase) -> Complexes:
    """By entry, over paths of length one: shared input and common recurrent input."""
    classes = rates.classes
    common = classes.to_entries(
        filtered(rates.loops(point), classes.to_modes(own_spectra(rates, point)))
    )
    external = classes.stimulus(phase).correlation(rates.omega) * external_spectra(rates, point)
    return external + common


def _all_paths(
    rates: RateModel, point: OperatingPoint, phase: Phase, nonlinear: NonlinearTerms | None
) -> Complexes:
    """By entry, of the mean pair: (1 − K W)⁻¹ (own + shared) (1 − K W)⁻ᴴ, less a neuron's own."""
    classes, loops, own = rates.classes, rates.loops(point), own_spectra(rates, point)
    sources: Any = own
    if (stimulus := classes.stimulus(phase)).lags.size:
        sources = own + stimulus.correlation(rates.omega) * external_spectra(rates, point)
    if nonlinear:
        sources += nonlinear.uncoupled_pair_spectra()
    spreading = np.linalg.inv(np.eye(loops.shape[1]) - loops)
    pairs = classes.to_entries(filtered(spreading, classes.to_modes(sources))) - own
    return pairs + nonlinear.echo_spectra() if nonlinear else pairs


def _stationary_spectra(
    rates: RateModel, point: OperatingPoint, phase: Phase, theory: TheoryName
) -> dict[str, Spectra]:
    stimulus, result = rates.classes.stimulus(phase), {}
    nonlinear = (
        NonlinearTerms(rates, point, stimulus) if theory == "full" and stimulus.lags.size else None
    )
    if theory == "paper":
        pairs = _truncated(rates, point, phase)
    else:
        pairs = _all_paths(rates, point, phase, nonlinear)
    for name, blocks in rates.plastic.items():
        indirect, direct = pairs[blocks.entries], _direct(blocks, point)
        if theory != "paper":
            # The mean pair has the mean direct terms, and each pair has its own instead.
            mean = (blocks.density.forward * point.w[name])[:, None] * direct
            indirect = indirect - mean - blocks.opposite(mean).conj()
        if nonlinear and not blocks.is_homeostatic:
            direct += nonlinear.synaptic_boost(blocks)
        result[name] = Spectra(indirect, direct, blocks.opposite(direct).conj())
    return result


def spectra(
    rates: RateModel, point: OperatingPoint, phase: Phase, theory: TheoryName
) -> dict[str, Spectra]:
    """For each projection that has a rule.

    Under a rhythm they are means over its cycle, and leave out the covariance of the rates.
    """
    if not point.cycle_parts:
        return _stationary_spectra(rates, point, phase, theory)
    shares = [each.share for each in point.cycle_parts]
    parts = [
        _stationary_spectra(rates, each.point, each.phase, theory) for each in point.cycle_parts
    ]
    return {
        name: Spectra(*np.tensordot(shares, [part[name] for part in parts], axes=1))
        for name in rates.plastic
    }


def mean_pair_spectra(
    rates: RateModel, point: OperatingPoint, phase: Phase, theory: TheoryName
) -> Complexes:
    """[entry, frequency], in Hz: the mean over all pairs, connected or not, at constant rates."""
    stimulus = rates.classes.stimulus(phase)
    nonlinear = (
        NonlinearTerms(rates, point, stimulus) if theory == "full" and stimulus.lags.size else None
    )
    if theory == "paper":
        pairs = _truncated(rates, point, phase)
        per_weight = {name: _direct(blocks, point) for name, blocks in rates.blocks.items()}
    else:
        pairs = _all_paths(rates, point, phase, nonlinear)
        per_weight = (
            {k: nonlinear.synaptic_boost(b) for k, b in rates.gradual.items()} if nonlinear else {}
        )
    for name, direct in per_weight.items():
        blocks = rates.blocks[name]
        mean = (blocks.synapses / np.maximum(blocks.pairs, 1) * point.w[name])[:, None] * direct
        pairs[blocks.entries] += mean
        pairs[rates.classes.reverse[blocks.entries]] += mean.conj()
    return pairs


def even_quadrature() -> tuple[Floats, Floats]:
    """Evenly spaced frequencies, for integrands that oscillate, and their two-sided weights."""
    even = np.arange(0, 2000.25, 0.25)
    return even, np.where(even > 0, 2, 1) * even[1]


def in_time(frequency: Floats, spectrum: Complexes, lag_ms: Floats) -> Floats:
    """The covariance function in Hz², at each lag."""
    even, _ = even_quadrature()
    samples = 8 * (even.size - 1)
    covariance = np.fft.irfft(CubicSpline(frequency, spectrum)(even), samples) * samples * even[1]
    period_ms = 1000 / even[1]
    times = np.arange(samples + 1) * period_ms / samples
    return np.interp(np.mod(lag_ms, period_ms), times, np.append(covariance, covariance[0]))
