import numpy as np
import pytest
import xarray as xr

from stdp_assemblies.config.schema import Model
from stdp_assemblies.model.density import connection_statistics
from stdp_assemblies.model.network import block, generate_network
from stdp_assemblies.model.translation import circuit_of


@pytest.mark.parametrize(("symmetry", "q0"), [(0, 0), (0.4, 0.046), (1, 0.1275)])
def test_statistics(symmetry, q0):
    circuit = circuit_of(Model(network={"symmetry": symmetry}))
    _, expected_q0 = connection_statistics(circuit.projection("ee"))
    adjacency = generate_network(circuit, 0)
    rows, matrix = block(adjacency, "ee"), np.zeros((1500, 1500))
    np.add.at(matrix, (rows.targets, rows.sources()), 1)
    assert matrix.max() == 1
    assert matrix.trace() == 0
    assert adjacency.p0 == matrix.mean() == pytest.approx(0.15, abs=1e-3)
    assert adjacency.q0.item() == pytest.approx((matrix * matrix.T).mean() - matrix.mean() ** 2)
    assert [adjacency.q0.item(), expected_q0] == pytest.approx([q0, q0], abs=1e-3)
    for name, pairs in (("ei", 450_000), ("ie", 450_000), ("ii", 300 * 299)):
        assert block(adjacency, name).targets.size / pairs == pytest.approx(0.4, abs=6e-3)
    assert (block(adjacency, "ii").targets != block(adjacency, "ii").sources()).all()


def test_the_seed_decides():
    first, again, other = (
        generate_network(circuit_of(Model(network={"n_exc": 90})), seed) for seed in (3, 3, 4)
    )
    xr.testing.assert_identical(first, again)
    assert not np.array_equal(first.post_ee, other.post_ee)
