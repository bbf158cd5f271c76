"""The configuration file that a calibration writes."""

import textwrap
from collections.abc import Mapping
from typing import Any

import xarray as xr
import yaml

from stdp_assemblies.calibration.margins import Margins
from stdp_assemblies.config.merging import merge
from stdp_assemblies.config.schema import Experiment, Model
from stdp_assemblies.config.slices import lookup, sweepable_keys
from stdp_assemblies.robustness.premises import BIAS, shared_changes

# No trial that had a part in designing the search used these seeds.
_SEEDS = {"first_seed": 101, "seeds": 3}
# These experiments have Figure 6's network, and so take its depression bias.
_SYMMETRIC = ("single_synapses", "potentiating", "memory_long_trial", "into_the_bounds")
# Figures 2F and 5C need more spikes than usual, if the calibrated weights and rates are low.
_LONG_WINDOW = {"window_s": 600, "max_window_spikes": 12_000_000}


def _phases(model: Experiment) -> list[dict[str, Any]]:
    return [step.model_dump(mode="json", exclude_defaults=True) for step in model.protocol]


def _own(model: Experiment, base: Experiment, usual: Experiment) -> dict[str, Any]:
    """What the search has set for this experiment alone. `usual` has the shared values."""
    keys = [key for key in sweepable_keys(usual) if key.partition(".")[0] in Model.model_fields]
    own = {
        key: lookup(model, key)
        for key in keys
        if lookup(model, key) != lookup(usual, key) and not key.startswith("network.")
    }
    return own | ({"protocol": _phases(model)} if model.protocol != base.protocol else {})


def settings(margins: Margins, values: Mapping[str, float]) -> dict[str, Any]:
    """The configuration whose experiments are the ones that the search judged at these values."""
    models = margins.experiments(values)
    usual, symmetric = models["asymmetric_trained"], models["symmetric_trained"]
    shared = shared_changes(margins.base["asymmetric_trained"], values) | {
        BIAS: lookup(usual, BIAS)
    }
    experiments = {name: _own(model, margins.base[name], usual) for name, model in models.items()}
    for name in ("symmetric_untrained", "asymmetric_trained"):
        experiments[name]["recording"] = dict(_LONG_WINDOW)
    experiments |= {name: {BIAS: lookup(symmetric, BIAS)} for name in _SYMMETRIC}
    experiments["memory_long_trial"]["protocol"] = _phases(symmetric)
    flat = {"results_dir": "results/calibrated", "simulation": _SEEDS, **shared}
    return merge(
        {}, flat | {"experiments": {name: own for name, own in experiments.items() if own}}
    )


def config_text(margins: Margins, chosen: xr.Dataset) -> str:
    missed = chosen["claim"].values[~(chosen["margin"].values > 0)]
    note = (
        "The target `calibrate` wrote this file. It is tuned: the parameters that the paper omits "
        "were searched, with theory alone, for values at which its claims hold. In that theory, "
        f"{'all hold but ' + ', '.join(missed) if missed.size else 'all hold'}. "
        "docs/calibration.md explains the search."
    )
    header = ["yaml-language-server: $schema=schema.json", *textwrap.wrap(note, 98)]
    content = settings(margins, margins.space.values(chosen["position"].values))
    body = yaml.safe_dump(content, sort_keys=False, default_flow_style=None, width=100)
    return "".join(f"# {line}\n" for line in header) + body
