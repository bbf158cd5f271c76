"""What the theory keeps of a network: the statistics of each block of synapses."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from stdp_assemblies.config.edges import read_edges
from stdp_assemblies.config.schema import Model
from stdp_assemblies.errors import TheoryError
from stdp_assemblies.model.density import connection_statistics
from stdp_assemblies.model.groups import Indices, starting_weights
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.model.start import last_magnitudes
from stdp_assemblies.theory.classes import Classes

_NODES = 101
_ALMOST_NONE = 1e-9  # the density of an empty block


class Density(NamedTuple):
    """By block, the chance that a pair has the forward synapse, and that it has both."""

    forward: Floats
    both: Floats


class Masses(NamedTuple):
    """By block, the distribution of one-way synapses and of reciprocal pairs."""

    weights: Floats  # [block, node]
    single: Floats  # [block, node]
    paired: Floats  # [block, own node, the reverse synapse's node]

    def motifs(self, density: Density) -> Floats:
        """Mean weight over pairs [of all synapses, of reciprocal ones]."""
        one_way = (density.forward - density.both) * (self.single * self.weights).sum(axis=1)
        reciprocal = density.both * (self.paired.sum(axis=2) * self.weights).sum(axis=1)
        return np.array([one_way + reciprocal, reciprocal])


def _reverse_synapse(pre: Indices, post: Indices, n: int) -> Indices:
    """Its index, or −1."""
    codes, wanted = pre.astype(np.int64) * n + post, post.astype(np.int64) * n + pre
    order = np.argsort(codes)
    found = order[np.minimum(np.searchsorted(codes, wanted, sorter=order), codes.size - 1)]
    return np.where(codes[found] == wanted, found, -1)


def density(classes: Classes) -> Density:
    network, blocks = classes.network, classes.blocks
    if not network.file or classes.copies:
        p0, q0 = connection_statistics(network)
        return Density(np.full(blocks, p0), np.full(blocks, q0 + p0**2))
    edges = read_edges(network)
    pre, post = edges.pre, edges.post
    block, paired = classes.block_of(pre, post), _reverse_synapse(pre, post, network.n_exc) >= 0
    forward, reciprocal = (
        np.bincount(block, each, blocks) / classes.pairs[:blocks] for each in (None, paired)
    )
    return Density(np.maximum(forward, _ALMOST_NONE), reciprocal)


def _observed(classes: Classes, pre: Indices, post: Indices, weights: Floats) -> Masses:
    """Each weight is shared between its two nearest nodes, which keeps the means."""
    if not weights.size:
        raise TheoryError("the network has no E→E synapses; raise network.p_ee")
    nodes = np.linspace(weights.min(), weights.max() + 1e-9, _NODES)
    place = (weights - nodes[0]) / (nodes[1] - nodes[0])
    below = np.minimum(place.astype(int), _NODES - 2)
    sides = (below, 1 - (place - below)), (below + 1, place - below)
    block, reverse = classes.block_of(pre, post), _reverse_synapse(pre, post, classes.network.n_exc)
    single, paired = np.zeros((classes.blocks, _NODES)), np.zeros((classes.blocks, _NODES, _NODES))
    alone, mutual = reverse < 0, reverse >= 0
    for node, share in sides:
        np.add.at(single, (block[alone], node[alone]), share[alone])
        for other, its_share in sides:
            where = block[mutual], node[mutual], other[reverse[mutual]]
            np.add.at(paired, where, share[mutual] * its_share[reverse[mutual]])
    # A kind of synapse that a block lacks is given the weights of the other, or of all.
    single += _ALMOST_NONE * paired.sum(axis=2)
    single += _ALMOST_NONE**2 * single.mean(axis=0)
    single /= single.sum(axis=1, keepdims=True)
    paired += _ALMOST_NONE * single[:, :, None] * single[classes.reverse[: classes.blocks], None]
    paired /= paired.sum(axis=(1, 2), keepdims=True)
    return Masses(np.tile(nodes, (classes.blocks, 1)), single, paired)


def initial_masses(model: Model, classes: Classes) -> Masses:
    network = model.network
    if network.file:
        edges = read_edges(network)
        pre, post, given = edges.pre, edges.post, edges.weight
        return _observed(classes, pre, post, starting_weights(model, pre, post, given))
    weights = starting_weights(model, *classes.example_neurons())[:, None].astype(float)
    return Masses(weights, np.ones_like(weights), np.ones((weights.size, 1, 1)))


def input_spread(trial: xr.Dataset, model: Model, classes: Classes) -> float:
    """How much the neurons of one class differ in the sum of their last E→E weights, at most.

    It is a standard deviation, of what is left when each weight's block mean is taken off.
    """
    pre, post = trial["pre_ee"].values, trial["post_ee"].values
    weights, block = trial["weights_ee"].isel(boundary=-1).values, classes.block_of(pre, post)
    means = np.bincount(block, weights) / np.maximum(np.bincount(block), 1)
    excess = np.bincount(post, weights - means[block], model.network.n_exc)
    own = classes.class_of(np.arange(excess.size))
    return float(np.sqrt(np.bincount(own, excess**2) / np.maximum(np.bincount(own), 1)).max())


def trial_state(trial: xr.Dataset, model: Model, classes: Classes) -> tuple[Masses, Floats]:
    """The last E→E weights of a trial, and the mean I→E weight onto each class."""
    ends = trial["pre_ee"].values, trial["post_ee"].values
    masses = _observed(classes, *ends, last_magnitudes(trial, model, "ee"))
    target = classes.class_of(trial["post_ei"].values)
    inhibitory = -last_magnitudes(trial, model, "ei")
    total, count = (np.bincount(target, each, classes.count) for each in (inhibitory, None))
    return masses, total / np.maximum(count, 1)
