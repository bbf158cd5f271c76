"""What the paper says of Figure 2."""

import numpy as np
import xarray as xr

from stdp_assemblies.analysis.claims import GOOD, Finding, agreement, claim, worst
from stdp_assemblies.analysis.evidence import change
from stdp_assemblies.results.parts import part


@claim("2D", "The fixed point of (p, q) is a repeller", "smaller eigenvalue (1/min) > 0")
def repeller(data: xr.Dataset) -> Finding:
    smallest = float(part(data, "plane")["eigenvalue"].values.min())
    return Finding(smallest, smallest > 0)


@claim(
    "2E",
    "The theory gives a good prediction of plasticity at rest",
    "larger relative error of the predicted changes of p and q is within 0.2",
)
def theory_at_rest(data: xr.Dataset) -> Finding:
    both = part(data, "simulation"), part(data, "theory")
    return worst([agreement(change(both[0][x]), change(both[1][x]), GOOD) for x in ("p", "q")])


def _match(data: xr.Dataset, pairs: str) -> Finding:
    measured, predicted = (part(data, source)[pairs] for source in ("measured", "predicted"))
    size, miss = (
        float(np.sqrt(np.mean(curve.sel(lag=slice(-20, 20)).values ** 2)))
        for curve in (measured, predicted - measured)
    )
    # At long lags the curve is flat, so its steps there are noise.
    noise = float(np.diff(measured.sel(lag=slice(30, None))).std() / np.sqrt(2))
    return Finding(miss / (size or np.nan), miss <= GOOD * size, 2 * noise < GOOD * size)


_MATCH = "root mean square error within ±20 ms, over that of the simulated curve, is within 0.2"


@claim("2F", "The theory matches the covariance of connected pairs", _MATCH, needs_spikes=True)
def covariance_connected(data: xr.Dataset) -> Finding:
    return _match(data, "connected")


@claim("2F", "The theory matches the covariance of reciprocal pairs", _MATCH, needs_spikes=True)
def covariance_reciprocal(data: xr.Dataset) -> Finding:
    return _match(data, "reciprocal")
