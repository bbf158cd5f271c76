"""Any experiment: its protocol, its groups in simulation and in each theory, weights and spikes."""

import numpy as np
import xarray as xr
from scipy.cluster.hierarchy import leaves_list, linkage

from stdp_assemblies.analysis import agreement
from stdp_assemblies.config.fields import WEIGHT
from stdp_assemblies.config.protocol import Phase
from stdp_assemblies.config.schema import THEORIES, Experiment
from stdp_assemblies.figures.common import selections
from stdp_assemblies.figures.common.sources import Sources
from stdp_assemblies.model.circuit import EE, EI, EXC, PAPER_POPULATIONS
from stdp_assemblies.model.groups import membership
from stdp_assemblies.model.quantities import Indices
from stdp_assemblies.model.translation import circuit_of
from stdp_assemblies.results.labels import COMPLETE, dataset, labelled
from stdp_assemblies.results.parts import bundle

_DRAWN = (
    *("w_aa", "w_ab", "w_ei", "rate_exc", "rate_inh", "histogram_aa", "histogram_ab"),
    *("w_group", "rate_group", "w_projection"),
)
_MATRIX_BINS = 60


def _shown_groups(model: Experiment) -> list[str]:
    """The assemblies; or with named groups, those and the assemblies that are addressed."""
    names = [name for name in circuit_of(model).assembly_groups if name != EXC]
    used = {*model.network.groups, *(each.to for phase in model.phases for each in phase.inputs)}
    used |= {name for block in model.synapses.initial for name in (block.pre, block.post)}
    return [name for name in names if name in used] if model.network.groups else names


def _described(phase: Phase) -> dict[str, str]:
    """What each target gets, in a few words."""
    words: dict[str, list[str]] = {}
    if phase.c_within:
        between = f", {phase.c_between:g} between" * bool(phase.c_between)
        words["assemblies"] = [f"c = {phase.c_within:g}{between}"]
    for each in phase.inputs:
        parts = (
            f"c = {each.c:g}" * bool(each.c),
            f"from {each.source}" * bool(each.c and each.source),
            f"{each.lag_ms:g} ms later" * bool(each.lag_ms),
            f"µ {each.mu:+g}" * bool(each.mu),
        )
        words.setdefault(each.to, []).append(" ".join(filter(None, parts)))
    if phase.frozen:
        words["frozen rules"] = [" and ".join(phase.frozen)]
    return {target: ", ".join(each) for target, each in words.items()}


def _schedule(model: Experiment) -> xr.Dataset:
    phases = [_described(phase) for phase in model.phases]
    targets = list(dict.fromkeys(target for phase in phases for target in phase)) or ["no input"]
    text = [[phase.get(target, "") for phase in phases] for target in targets]
    return dataset(
        {"text": labelled(("target", "phase"), text, "1", "what the target gets")},
        target=labelled("target", targets, "1", "target"),
    )


def _cluster_places(trial: xr.Dataset, neurons: int) -> Indices:
    """Each neuron's place in an order that puts strongly connected neurons side by side."""
    weights = np.zeros((neurons, neurons))
    weights[trial["post_ee"].values, trial["pre_ee"].values] = trial["weights_ee"][-1].values
    mutual = (weights + weights.T)[np.triu_indices(neurons, 1)]
    return np.argsort(leaves_list(linkage(mutual.max() - mutual, "average")))


def _sorted_matrix(trial: xr.Dataset, model: Experiment, names: list[str]) -> xr.Dataset:
    """The last weights, averaged over bins of neurons that are sorted by their memberships."""
    n = circuit_of(model).population(EXC).size
    member = membership(circuit_of(model), names)[:n]
    rank = np.where(
        member.any(axis=1),
        member @ np.arange(len(names)) / np.maximum(member.sum(axis=1), 1),
        np.inf,
    )
    # Where each neuron has a bin of its own, assemblies that no group names can be seen too.
    place = _cluster_places(trial, n) if n <= _MATRIX_BINS else np.arange(n)
    order, bins = np.lexsort((place, *~member.T[::-1], rank)), min(_MATRIX_BINS, n)
    bin_of = np.argsort(order) * bins // n
    cell = bin_of[trial["post_ee"].values] * bins + bin_of[trial["pre_ee"].values]
    total, count = (np.bincount(cell, w, bins**2) for w in (trial["weights_ee"][-1].values, None))
    means = (total / np.where(count, count, np.nan)).reshape(bins, bins)
    share = [np.bincount(bin_of, each, bins) / np.bincount(bin_of) for each in member.T]
    return dataset(
        {
            "w": labelled(("row", "column"), means, WEIGHT, "mean weight, [post, pre]"),
            "member": labelled(("group", "row"), share, "1", "share of the bin in the group"),
        },
        group=names,
    )


def _prediction(run: xr.Dataset) -> xr.Dataset:
    """Its rates are averaged over the same intervals as a trial's."""
    rates = {name: run[f"interval_{name}"] for name in ("rate_exc", "rate_group")}
    return selections.courses(run.assign(rates), *_DRAWN)


def _disagreements(average: xr.Dataset, full: xr.Dataset) -> list[str]:
    spikes = agreement.totals(average), agreement.sampling_margins(average)
    minutes = average["boundary"].values
    groups, projections = (average[name].values.tolist() for name in ("group", "projection"))
    predicted = agreement.totals(full)
    return list(agreement.disagreements(*spikes, predicted, minutes, groups, projections))


def compute(sources: Sources) -> xr.Dataset:
    (name,) = sources.names("average")
    model = sources.experiment(name)
    protocol, trial = selections.protocol(model), sources.get("first_trial", name)
    landmarks = sorted(set(protocol["landmark"].values))
    average, full = sources.get("average", name), sources.get("full", name)
    circuit, theories = circuit_of(model), [t for t in THEORIES if name in sources.names(t)]
    # Sparse firing needs a longer raster.
    raster_s = float(np.clip(round(1 / max(average["rate_exc"].mean().item(), 0.1)) * 5, 0.5, 50))
    further = [each for each in circuit.plastic if each.name not in (EE, EI)]
    populations = [each.name for each in circuit.populations[1:] if each.size]
    is_larger = further or not set(populations) <= set(PAPER_POPULATIONS)
    return bundle(
        protocol=protocol,
        schedule=_schedule(model),
        matrix=_sorted_matrix(trial, model, _shown_groups(model)),
        raster=selections.raster(trial, circuit_of(model), landmarks, raster_s),
        simulation=selections.courses(average, *_DRAWN),
        **{theory: _prediction(sources.get(theory, name)) for theory in theories},
    ).assign_attrs(
        experiment=name,
        theories=" ".join(theories),
        # What the paper's network lacks gets a row of its own.
        projections="\n".join(f"{each.name} {each.label}" for each in further),
        populations="\n".join(populations if is_larger else ()),
        warnings="\n".join(_disagreements(average, full)),
        theory_warnings=full.attrs["warnings"] * (full.attrs["status"] == COMPLETE),
    )
