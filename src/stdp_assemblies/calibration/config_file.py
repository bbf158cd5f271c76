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
from stdp_assemblies.loading.loader import load
from stdp_assemblies.robustness.premises import BIAS, shared_changes

# No trial that had a part in designing the search used these seeds.
_SEEDS = {"first_seed": 101, "seeds": 3}
# These experiments have Figure 6's network, and so take its depression bias.
_SYMMETRIC = ("single_synapses", "potentiating", "memory_long_trial", "into_the_bounds")
# Figures 2F and 5C need more spikes than usual, if the calibrated weights and rates are low.
_LONG_WINDOW = {"window_s": 600, "max_window_spikes": 12_000_000}


def _phases(model: Experiment) -> list[dict[str, Any]]:
    return [step.model_dump(mode="json", exclude_defaults=True) for step in model.protocol]


def _differences(model: Experiment, other: Experiment) -> dict[str, Any]:
    keys = [key for key in sweepable_keys(other) if key.partition(".")[0] in Model.model_fields]
    return {key: lookup(model, key) for key in keys if lookup(model, key) != lookup(other, key)}


def _own(model: Experiment, built_in: Experiment, usual: Experiment) -> dict[str, Any]:
    """The settings to write under this experiment's name.

    They are those that differ from `usual`, whose values all experiments share. The search moves
    no experiment's own network, so that is written only where the user has changed the built-in.
    """
    changed = _differences(model, built_in)
    own = {
        key: value
        for key, value in _differences(model, usual).items()
        if key in changed or not key.startswith("network.")
    }
    return own | ({"protocol": _phases(model)} if model.protocol != built_in.protocol else {})


def settings(margins: Margins, values: Mapping[str, float]) -> dict[str, Any]:
    """The configuration whose experiments are the ones that the search judged at these values.

    It includes the settings that the user had changed, and that the search held fixed.
    """
    models = margins.experiments(values)
    built_in = load(files=(), overrides=None, too_large=lambda *_: []).experiment
    usual, symmetric = models["asymmetric_trained"], models["symmetric_trained"]
    base = margins.base["asymmetric_trained"]
    shared = _differences(base, built_in("asymmetric_trained")) | shared_changes(base, values)
    shared[BIAS] = lookup(usual, BIAS)
    experiments = {name: _own(model, built_in(name), usual) for name, model in models.items()}
    for name in ("symmetric_untrained", "asymmetric_trained"):
        experiments[name]["recording"] = dict(_LONG_WINDOW)
    experiments |= {name: {BIAS: lookup(symmetric, BIAS)} for name in _SYMMETRIC}
    experiments["memory_long_trial"]["protocol"] = _phases(symmetric)
    flat = {"simulation": _SEEDS, **shared}
    return merge(
        {}, flat | {"experiments": {name: own for name, own in experiments.items() if own}}
    )


def config_text(margins: Margins, chosen: xr.Dataset, results_dir: str) -> str:
    missed = chosen["claim"].values[~(chosen["margin"].values > 0)]
    note = (
        "The target `calibrate` wrote this file. It is tuned: the parameters that the paper omits "
        "were searched, with theory alone, for values at which its claims hold. In that theory, "
        f"{'all hold but ' + ', '.join(missed) if missed.size else 'all hold'}. "
        "docs/calibration.md explains the search."
    )
    header = ["yaml-language-server: $schema=schema.json", *textwrap.wrap(note, 98)]
    values = margins.space.values(chosen["position"].values)
    content = {"results_dir": f"{results_dir}/calibrated", **settings(margins, values)}
    body = yaml.safe_dump(content, sort_keys=False, default_flow_style=None, width=100)
    return "".join(f"# {line}\n" for line in header) + body
