"""The mean weights through a protocol, with every coefficient at the moving operating point."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.special import exprel

from stdp_assemblies.config.schema import WEIGHT, Experiment, Phase, TheoryName
from stdp_assemblies.errors import TheoryError, TheoryWarning
from stdp_assemblies.model.quantities import (
    Floats,
    boundary_minutes,
    initial_weights,
    phase_before,
    sample_minutes,
)
from stdp_assemblies.results.labels import COMPLETE, dataset, labelled
from stdp_assemblies.theory.coding import Coding, Readout
from stdp_assemblies.theory.covariances import REST, Spectra, spectra
from stdp_assemblies.theory.distribution import WeightDistribution, require_resolvable
from stdp_assemblies.theory.drift import Drift, Rules
from stdp_assemblies.theory.homeostasis import initial_inhibition, out_of_reach, within_bounds
from stdp_assemblies.theory.nonlinear import Echo
from stdp_assemblies.theory.operating_point import OperatingPoint, RateModel

# The largest change in one step, as a share of w_max and of the excitatory rate.
_WEIGHT_STEP, _RATE_STEP = 0.004, 0.03
_MAX_STEPS = 10_000
_COURSES = (
    *("p_aa", "p_ab", "q_aa", "q_ab", "p_ei", "w_aa", "w_ab", "w_ei", "rate_exc", "rate_inh"),
    *("w_std_aa", "w_std_ab", "homeostatic", "in_bounds", *Coding._fields),
)
_COEFFICIENTS = {
    "s_chance": (f"{WEIGHT}/min", "r_E² S"),
    "s_eta": (f"{WEIGHT}/min", "σ² S_η, per unit of c"),
    "s_f": ("1/min", "ε S_F"),
    "s_b": ("1/min", "ε S_B"),
    "s_c": (f"1/({WEIGHT} min)", "ε S_C"),
    "s_c_inh": (f"1/({WEIGHT} min)", "ε γ S_C^I"),
}


class _Slope(NamedTuple):
    point: OperatingPoint
    spectra: Spectra
    drift: Drift
    motifs: Floats
    w_ei: float


class _Integrator:
    """The explicit midpoint rule, with the fast relaxation of w_EI taken exactly."""

    def __init__(self, experiment: Experiment, transfer: xr.Dataset, theory: TheoryName) -> None:
        self.experiment, self.theory = experiment, theory
        self.rates = RateModel(experiment, transfer)
        self.rules, self.readout = Rules(self.rates), Readout(self.rates)
        initial = initial_weights(experiment.synapses)
        self.motifs = np.outer([self.rules.p0, self.rules.q0], initial)
        self.w_ei = initial_inhibition(experiment)
        self.steps = 0
        self.distribution: WeightDistribution | None = None
        if theory == "full" and experiment.excitatory_stdp.f_plus > 0:
            point = self.rates.solve(*initial, self.w_ei)
            variance, _ = self.rules.diffusion(point, spectra(self.rates, point, REST, theory))
            spread = np.sqrt(variance[0] * boundary_minutes(experiment.protocol)[-1])
            require_resolvable(experiment.excitatory_stdp, max(*initial, spread))
            self.distribution = WeightDistribution(
                initial, experiment.excitatory_stdp.w_max, spread, self.rules.p0, self.rules.q0
            )

    def point(self, motifs: Floats, w_ei: float, phase: Phase) -> OperatingPoint:
        w_aa, w_ab = motifs[0] / self.rules.p0
        if self.theory == "paper" and self.experiment.inhibitory_stdp.f != 0:
            return self.rates.require_stable(self.rates.settled(w_aa, w_ab))
        point = self.rates.require_stable(self.rates.solve(w_aa, w_ab, w_ei))
        if self.theory == "full" and phase.c_within > 0:
            return Echo(self.rates, point, phase).shifted_point()
        return point

    def slope(self, motifs: Floats, w_ei: float, phase: Phase) -> _Slope:
        point = self.point(motifs, w_ei, phase)
        covariances = spectra(self.rates, point, phase, self.theory)
        drift = self.rules.excitatory(point, covariances)
        inhibitory = 0.0 if self.theory == "paper" else self.rules.inhibitory(point, covariances)
        return _Slope(point, covariances, drift, self.rules.motifs(drift, motifs), inhibitory)

    def _longest_step(self, start: _Slope) -> float:
        model, point = self.experiment, start.point
        scale = max(model.excitatory_stdp.w_max, abs(point.w_aa), abs(point.w_ab))
        speed = abs(start.motifs[0]).max() / self.rules.p0 / scale / _WEIGHT_STEP
        speed += 10 * (abs(start.drift.forward) + abs(start.drift.backward)).max()
        held = point.w_ei == (0 if start.w_ei > 0 else model.inhibitory_stdp.w_max)
        rate_change = 0 if held else start.w_ei * self.rules.rate_per_inhibition(point)
        speed += abs(rate_change) / point.exc.rate / _RATE_STEP
        return 1 / max(speed, 1e-300)

    def advance(self, minutes: float, phase: Phase) -> None:
        while minutes > 0:
            self.steps += 1
            if self.steps > _MAX_STEPS:
                raise TheoryError("weights change too fast to follow; lower the STDP amplitudes")
            start = self.slope(self.motifs, self.w_ei, phase)
            dt = minutes / max(np.ceil(minutes / self._longest_step(start)), 1)
            relaxation = self.rules.homeostatic_eigenvalue(start.point)
            half = self.w_ei + dt / 2 * exprel(relaxation * dt / 2) * start.w_ei
            half = within_bounds(self.experiment, half)
            middle = self.slope(self.motifs + dt / 2 * start.motifs, half, phase)
            push = middle.w_ei - relaxation * (half - self.w_ei)
            w_ei = self.w_ei + dt * exprel(relaxation * dt) * push
            self.w_ei = within_bounds(self.experiment, w_ei)
            if self.distribution:
                diffusion = self.rules.diffusion(middle.point, middle.spectra)
                self.distribution.advance(middle.drift, *diffusion, dt)
                self.motifs = self.distribution.motifs()
            else:
                self.motifs = self.motifs + dt * middle.motifs
            minutes -= dt
        self.steps -= 1  # only steps forced by the dynamics count towards the limit

    def observe(self, phase: Phase) -> list[float]:
        """Values of _COURSES and _COEFFICIENTS."""
        model, point = self.experiment, self.point(self.motifs, self.w_ei, phase)
        spontaneous = spectra(self.rates, point, REST, self.theory)
        unresolved = [0.0 if self.theory == "full" else np.nan] * 2
        present = (point.w_aa, point.w_ab)[: self.rates.assemblies]
        return [
            *self.motifs.ravel(),
            *(model.network.p_ei * point.w_ei, point.w_aa, point.w_ab, point.w_ei),
            *(point.exc.rate, point.inh.rate),
            *(self.distribution.deviations() if self.distribution else unresolved),
            model.inhibitory_stdp.f != 0 and model.inhibitory_stdp.w_max < point.w_ei < 0,
            all(0 <= round(w, 9) <= model.excitatory_stdp.w_max for w in present),
            *self.readout.coding(point, spontaneous),
            *self.rules.coefficients(point, spontaneous),
        ]


def _result(experiment: Experiment, rows: list[list[float]], extra: dict[str, Any]) -> xr.Dataset:
    time, names = sample_minutes(experiment), (*_COURSES, *_COEFFICIENTS)
    values = np.full((time.size, len(names)), np.nan)
    values[: len(rows)] = np.reshape(rows, (-1, len(names)))
    variables: dict[str, Any] = {}
    for name, course in zip(names, values.T, strict=True):
        known = name in _COEFFICIENTS
        variables[name] = (
            labelled("time", course, *_COEFFICIENTS[name]) if known else ("time", course)
        )
    result = dataset(variables | extra, time=time, boundary=boundary_minutes(experiment.protocol))
    if experiment.network.assemblies == 1:
        for between in result.data_vars:
            if str(between).endswith("_ab"):
                result[between].values[...] = np.nan
    return result


def integrate_or_explain(
    experiment: Experiment, transfer: xr.Dataset, theory: TheoryName
) -> xr.Dataset:
    """Without an answer at the start, the result is NaN throughout, and `status` says why."""
    try:
        return integrate(experiment, transfer, theory)
    except TheoryError as error:
        warnings.warn(f"theory {theory!r}: {error}", TheoryWarning, stacklevel=2)
        return _result(experiment, [], {}).assign_attrs(theory=theory, status=str(error))


def _histograms(distribution: WeightDistribution, densities: list[Floats], count: int) -> Any:
    values = np.full((count, *densities[0].shape), np.nan)
    values[: len(densities)] = densities
    return {
        "histogram_aa": (("boundary", "weight"), values[:, 0]),
        "histogram_ab": (("boundary", "weight"), values[:, 1]),
        "weight": ("weight", distribution.weights),
    }


def integrate(experiment: Experiment, transfer: xr.Dataset, theory: TheoryName) -> xr.Dataset:
    """Raises TheoryError if the initial state has no answer, and warns if a later one has none."""
    system = _Integrator(experiment, transfer, theory)
    time, boundaries = sample_minutes(experiment), boundary_minutes(experiment.protocol)
    rows, densities, status = [], [], COMPLETE
    for minute, interval in zip(time, np.diff(time, prepend=0), strict=True):
        try:
            phase = experiment.protocol[phase_before(experiment.protocol, minute)]
            system.advance(interval, phase)
            rows.append(system.observe(phase if minute else REST))
        except TheoryError as error:
            if minute == 0:
                raise
            status = f"stops before minute {minute:g}: {error}"
            warnings.warn(f"theory {theory!r} {status}", TheoryWarning, stacklevel=2)
            break
        if system.distribution and minute in boundaries:
            densities.append(system.distribution.density())
    extra = (
        _histograms(system.distribution, densities, boundaries.size) if system.distribution else {}
    )
    result = _result(experiment, rows, extra)
    held = np.flatnonzero(result["homeostatic"].values == 0)
    if held.size and held[-1] > 0 and experiment.inhibitory_stdp.f != 0:
        first = result.isel(time=held[held > 0][0])
        reason = out_of_reach(experiment, float(first["w_ei"]))
        warnings.warn(f"at minute {float(first['time']):g} {reason}", TheoryWarning, stacklevel=2)
    return result.assign_attrs(theory=theory, status=status)
