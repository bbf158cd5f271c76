"""A trial in the forms that other libraries read."""

import json
from typing import Any

import numpy as np
import xarray as xr

from stdp_assemblies.errors import ConfigError


def as_trial(value: Any, argument: str) -> xr.Dataset:
    needed = ("weights_ee", "weights_ei", "pre_ee", "post_ee", "boundary")
    if (
        isinstance(value, xr.Dataset)
        and {*needed} <= {*value.variables}
        and "config" in value.attrs
    ):
        return value
    raise ConfigError(
        f"{argument} is not a whole trial; pass what simulate returns, or a stored one"
    )


def _network(trial: xr.Dataset) -> dict[str, Any]:
    return dict(json.loads(trial.attrs["config"])["network"])


def sparse_weights(trial: xr.Dataset, minute: float | None) -> Any:
    from scipy import sparse

    boundaries, size = trial["boundary"].values, _network(trial)["n_exc"]
    try:
        at = -1 if minute is None else np.flatnonzero(abs(boundaries - float(minute)) < 1e-6)[0]
    except (IndexError, TypeError, ValueError):
        raise ConfigError(
            f"minute = {minute!r}: single weights are kept at the phase boundaries, "
            + ", ".join(f"{each:g}" for each in boundaries[:12])
            + ", …" * (boundaries.size > 12)
        ) from None
    ends = trial["post_ee"].values.astype(np.int32), trial["pre_ee"].values.astype(np.int32)
    return sparse.csr_array((trial["weights_ee"][at].values, ends), shape=(size, size))


def neo_block(trial: xr.Dataset, groups: dict[str, Any]) -> Any:
    """`groups` has a mask over the neurons for each name."""
    try:
        import neo
        from quantities import mV, s
    except ImportError:
        raise ConfigError("to_neo needs Neo: pip install neo") from None
    size, block = len(groups["exc"]), neo.Block(name="stdp-assemblies", seed=trial.attrs["seed"])
    time, neuron = trial["spike_time"].values, trial["spike_neuron"].values
    names = [[name for name in groups if groups[name][i]] for i in range(size)]
    dt = json.loads(trial.attrs["config"])["simulation"]["dt_ms"] / 1000
    windows = zip(trial["window_start"].values, trial["window_end"].values, strict=True)
    for phase, (start, end) in enumerate(windows):
        segment, inside = neo.Segment(name=f"phase {phase}"), (time >= start) & (time < end)
        order = np.argsort(neuron[inside], kind="stable")
        trains = np.split(
            time[inside][order], np.cumsum(np.bincount(neuron[inside], minlength=size))
        )
        segment.spiketrains = [
            neo.SpikeTrain(
                trains[i] * s, t_start=start * s, t_stop=end * s, neuron=i, groups=names[i]
            )
            for i in range(size)
        ]
        if "voltage" in trial:
            own = trial["voltage"].sel(voltage_time=slice(start - dt / 2, end - dt / 2))
            signal = neo.AnalogSignal(own.values * mV, t_start=start * s, sampling_period=dt * s)
            signal.array_annotate(neuron=own["neuron"].values)
            segment.analogsignals.append(signal)
        block.segments.append(segment)
    return block
