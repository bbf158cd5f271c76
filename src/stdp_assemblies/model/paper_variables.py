"""The paper's variables, from sums that a trial and a theory can both give. See docs/model.md."""

from typing import Any

import numpy as np

from stdp_assemblies.model.circuit import EI, EXC, INH, Circuit
from stdp_assemblies.model.quantities import Floats


def mean_or_nan(total: Any, count: Any) -> Floats:
    """A mean over nothing is NaN. A theory gives an empty block a tiny count in place of 0."""
    return np.asarray(total / np.where(count > 1e-3, count, np.nan))


def paper_variables(
    circuit: Circuit, moments: Floats, rates: Floats, weights: Floats, p0: float, p0_ei: float
) -> dict[str, Floats]:
    """Time courses, by the names that results give them.

    `moments` [time, within or between assemblies, 4] are sums over the synapses of `ee`: of 1, w,
    w², and w if the reverse synapse exists. `rates` [time, group] and `weights` [time, projection]
    are means, in the circuit's order. `p0` and `p0_ei` are the densities of `ee` and `ei`.
    """
    pairs, courses = circuit.assembly_pairs, {}
    for kind, name in enumerate(("aa", "ab")):
        count, total, squares, reciprocal = moments[:, kind].T
        p, mean = mean_or_nan(total, pairs[kind]), mean_or_nan(total, count)
        courses[f"p_{name}"], courses[f"w_{name}"] = p, mean
        courses[f"q_{name}"] = mean_or_nan(reciprocal, pairs[kind]) - p0 * p
        courses[f"w_std_{name}"] = np.sqrt(np.maximum(mean_or_nan(squares, count) - mean**2, 0))
    courses["w_ei"] = weights[:, circuit.projections.index(circuit.projection(EI))]
    courses["p_ei"] = p0_ei * courses["w_ei"] if p0_ei else np.zeros(len(weights))
    for name in (EXC, INH):
        courses[f"rate_{name}"] = rates[:, list(circuit.groups).index(name)]
    return courses
