"""The paper's two statistics of the E→E connections, for a random or a loaded network."""

import functools

import numpy as np

from stdp_assemblies.config.edges import read_edges
from stdp_assemblies.config.schema import Network
from stdp_assemblies.model.quantities import expected_q0


@functools.lru_cache(maxsize=64)
def connection_statistics(network: Network) -> tuple[float, float]:
    """The density p0, and q0, by which reciprocal connections are more frequent than by chance."""
    if not network.file:
        return network.p_ee, expected_q0(network)
    edges, n = read_edges(network), network.n_exc
    reciprocal = np.isin(edges.pre * n + edges.post, edges.post * n + edges.pre).sum()
    p0 = edges.pre.size / n**2
    return p0, float(reciprocal / n**2 - p0**2)
