"""Cross-spectrum of two uncoupled neurons that share a fraction c of their noise, beyond order c.

With L the Fokker–Planck operator, G = ∂L/∂µ and D the spectrum of the noise, the stationary joint
density P of the pair obeys L P + P Lᵀ + c D G P Gᵀ = 0. Each power of c is a Lyapunov equation.
After one neuron spikes the other evolves by L alone, which gives the covariance at every lag.
"""

import functools

import numpy as np
from scipy.linalg import rsf2csf, schur
from scipy.linalg.lapack import dtrsyl

from stdp_assemblies.config.schema import Neuron
from stdp_assemblies.derived import Floats
from stdp_assemblies.errors import TheoryError
from stdp_assemblies.theory.voltage_grid import make_grid

ORDERS = 8
_NODES_PER_SCALE = 3
_REFRACTORY_STAGES = 12
_MAX_NODES = 900


def noise_spectrum(neuron: Neuron, sigma: float) -> float:
    """D, in (µA/cm²)² s."""
    return (neuron.g_leak * sigma) ** 2 * 2 * neuron.capacitance / neuron.g_leak / 1000


def _operators(neuron: Neuron, sigma: float, mu: float) -> tuple[Floats, Floats, Floats]:
    """L, G and the rate of firing from each state. A chain of states holds the refractory time."""
    grid = make_grid(neuron, sigma, mu, _NODES_PER_SCALE, sigmas_below=4, slopes_above=6)
    nodes = grid.peclet.size
    if nodes > _MAX_NODES:
        raise TheoryError(
            f"theory 'full' needs {nodes} voltage nodes for this neuron and allows {_MAX_NODES}: "
            "raise drive.sigma, or use 'all_paths'"
        )
    stages = _REFRACTORY_STAGES if neuron.refractory_ms > 0 else 0
    size = nodes + stages
    following = np.append(np.arange(1, size), grid.reset)

    def generator(up: Floats, down: Floats, stage_rate: float) -> Floats:
        matrix = np.zeros((size, size))
        matrix[following, np.arange(size)] = np.append(up / grid.spacing, [stage_rate] * stages)
        matrix[np.arange(nodes - 1), np.arange(1, nodes)] += down[:-1] / grid.spacing
        return matrix - np.diag(matrix.sum(axis=0))

    evolution = generator(
        *grid.flux_coefficients(), stages and stages * 1000 / neuron.refractory_ms
    )
    firing = np.zeros(size)
    firing[nodes - 1] = grid.flux_coefficients()[0][-1] / grid.spacing
    return evolution, generator(*grid.flux_slopes(), 0), firing


@functools.lru_cache(maxsize=64)
def pair_series(neuron: Neuron, sigma: float, mu: float, frequency: tuple[float, ...]) -> Floats:
    """Row n − 1 is the coefficient of cⁿ in the cross-spectrum, over the squared rate."""
    evolution, modulation, firing = _operators(neuron, sigma, mu)
    size = firing.size
    density = np.linalg.solve(evolution + 1, np.ones(size))
    # Deviations carry no probability, so moving the zero eigenvalue away changes nothing.
    triangle, basis = schur(evolution - 100 * density[:, None], output="real")
    modulation, readout = basis.T @ modulation @ basis, firing @ basis / (firing @ density)
    joint = np.outer(density @ basis, density @ basis)
    after_spike = []
    for _ in range(ORDERS):
        source = noise_spectrum(neuron, sigma) * modulation @ joint @ modulation.T
        solution, scale, _ = dtrsyl(triangle, triangle, -source, tranb="T")
        joint = solution / scale
        after_spike.append(joint @ readout)

    # readout · (iω − L)⁻¹ for all frequencies, by substitution in a complex triangle.
    triangle, rotation = rsf2csf(triangle, np.eye(size))
    readout, s = readout @ rotation, 2j * np.pi * np.array(frequency)
    resolvent = np.zeros((size, s.size), complex)
    for k in range(size):
        resolvent[k] = (readout[k] + triangle[:k, k] @ resolvent[:k]) / (s - triangle[k, k])
    return 2 * (np.array(after_spike) @ rotation.conj() @ resolvent).real
