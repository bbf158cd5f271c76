"""What the paper says of Figure 2."""

import numpy as np
import xarray as xr

from stdp_assemblies.paper.claims.claims import GOOD, Finding, agreement, below, claim, worst
from stdp_assemblies.paper.claims.evidence import change
from stdp_assemblies.results.parts import part


@claim("2D", "The fixed point of (p, q) is a repeller", "smaller eigenvalue (1/min) > 0", reads=())
def repeller(data: xr.Dataset) -> Finding:
    smallest = float(part(data, "plane")["eigenvalue"].values.min())
    return Finding(smallest, float(np.sign(smallest)))


@claim(
    "2E",
    "The theory gives a good prediction of plasticity at rest",
    "largest relative error of the predicted changes of p and q, by the end of each quarter of the "
    "run, is within 0.2",
)
def theory_at_rest(data: xr.Dataset) -> Finding:
    simulation, theory = part(data, "simulation"), part(data, "theory")
    findings = []
    for name in ("p", "q"):
        *earlier, at_end = (
            agreement(change(simulation[name], 0, end), change(theory[name], 0, end), GOOD)
            for end in float(simulation["time"][-1]) * np.arange(1, 5) / 4
        )
        # An early change may still be too small to tell from noise.
        findings += [at_end, *(each for each in earlier if each.tested)]
    return worst(findings)


def _match(data: xr.Dataset, pairs: str) -> Finding:
    measured, predicted = (part(data, source)[pairs] for source in ("measured", "predicted"))
    size, miss = (
        float(np.sqrt(np.mean(curve.sel(lag=slice(-20, 20)).values ** 2)))
        for curve in (measured, predicted - measured)
    )
    # At long lags the curve is flat, so its steps there are noise.
    noise = float(np.diff(measured.sel(lag=slice(30, None))).std() / np.sqrt(2))
    error = miss / (size or np.nan)
    # The noise adds its variance to the squared miss, and scatters it, so it can cause a failure.
    limit = GOOD * size
    scatter = 2 * limit * noise / np.sqrt(measured.sel(lag=slice(-20, 20)).size)
    fails_by_noise = 0 <= miss**2 - limit**2 < noise**2 + 3 * scatter
    return Finding(error, below(error, GOOD), 2 * noise < limit and not fails_by_noise)


_MATCH = (
    "root mean square error within ±20 ms, over that of the simulated curve, is within 0.2; it is "
    "not tested if that curve is too noisy to tell"
)


@claim("2F", "The theory matches the covariance of connected pairs", _MATCH, needs_spikes=True)
def covariance_connected(data: xr.Dataset) -> Finding:
    return _match(data, "connected")


@claim("2F", "The theory matches the covariance of reciprocal pairs", _MATCH, needs_spikes=True)
def covariance_reciprocal(data: xr.Dataset) -> Finding:
    return _match(data, "reciprocal")
