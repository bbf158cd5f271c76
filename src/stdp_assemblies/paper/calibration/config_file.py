"""The configuration file that a calibration writes."""

import textwrap
from collections.abc import Mapping
from typing import Any

import xarray as xr
import yaml

from stdp_assemblies.config.builtin import built_in
from stdp_assemblies.config.merging import merge
from stdp_assemblies.config.schema import Experiment, Sections, Studies
from stdp_assemblies.config.values import lookup
from stdp_assemblies.paper.calibration.margins import Margins
from stdp_assemblies.paper.robustness.premises import BIAS, shared_changes

# No trial that had a part in designing the search used these seeds.
_SEEDS = {"first_seed": 201, "seeds": 3}
# These experiments have Figure 6's network, and so take its depression bias.
_SYMMETRIC = ("single_synapses", "memory_long_trial", "into_the_bounds")
# The searched weights may be weaker than the defaults, and Figure 2F then needs more spikes.
_LONG_WINDOW = {"window_s": 180, "max_window_spikes": 5_000_000}
_UNREAD = {"simulation", "recording"}


def _phases(experiment: Experiment) -> list[dict[str, Any]]:
    return [step.model_dump(mode="json", exclude_defaults=True) for step in experiment.protocol]


def _sections(experiment: Sections) -> dict[str, Any]:
    """Those that the search reads. It simulates nothing, and chooses its own samples in time."""
    return experiment.model_dump(mode="json", include={*Sections.model_fields} - _UNREAD)


def _differences(own: dict[str, Any], other: dict[str, Any]) -> dict[str, Any]:
    """What must be merged into `other` to give `own`."""
    return {
        key: _differences(value, other[key])
        if isinstance(value, dict) and isinstance(other.get(key), dict)
        else value
        for key, value in own.items()
        if value != other.get(key)
    }


def _own(name: str, experiment: Experiment, usual: Experiment) -> dict[str, Any]:
    """The settings to write under this built-in's name, if all share those of `usual`."""
    unwritten = Experiment.model_validate(merge(_sections(usual), built_in()["experiments"][name]))
    own = _differences(_sections(experiment), _sections(unwritten))
    return own | (
        {"protocol": _phases(experiment)} if experiment.protocol != unwritten.protocol else {}
    )


def settings(margins: Margins, values: Mapping[str, float]) -> dict[str, Any]:
    """The configuration whose experiments are the ones that the search judged at these values.

    It includes the settings that the user had changed, and that the search held fixed.
    """
    judged = margins.experiments(values)
    usual, symmetric = judged["asymmetric_trained"], judged["symmetric_trained"]
    searched = shared_changes(margins.base["asymmetric_trained"], values)
    shared = merge(_differences(_sections(usual), _sections(Sections())), searched)
    shared = merge(shared, {BIAS: lookup(usual, BIAS)})
    experiments = {name: _own(name, each, usual) for name, each in judged.items()}
    experiments["symmetric_untrained"]["recording"] = dict(_LONG_WINDOW)
    experiments |= {name: {BIAS: lookup(symmetric, BIAS)} for name in _SYMMETRIC}
    experiments["memory_long_trial"]["protocol"] = _phases(symmetric)
    written = {name: own for name, own in experiments.items() if own}
    return merge({}, {"simulation": _SEEDS, **shared, "experiments": written})


def config_text(config: Mapping[str, Any], chosen: xr.Dataset, results_dir: str) -> str:
    """`config` is the one that the search was given."""
    margins = Margins(config)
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
    if studies := _differences(config["studies"], Studies().model_dump()):
        content["studies"] = studies
    body = yaml.safe_dump(content, sort_keys=False, default_flow_style=None, width=100)
    return "".join(f"# {line}\n" for line in header) + body
