"""The kernel's vector operations against NumPy's, and on other processors."""

import platform
import subprocess
import sys
from typing import Annotated, NamedTuple

import llvmlite.binding
import numba
import numpy as np
import pytest
from numpy.typing import NDArray
from workflow_helpers import environment

from stdp_assemblies.simulation.lowlevel import memory, vectors
from stdp_assemblies.simulation.lowlevel.roles import PER_THREAD, STATE, arrays_of, for_own_thread
from stdp_assemblies.simulation.lowlevel.tables import Matrix64, pack, unpack
from stdp_assemblies.simulation.lowlevel.vectors import LANES, load, store
from stdp_assemblies.simulation.neurons.noise import step_key

copy_from, copy_to = map(numba.njit, (memory.copy_from, memory.copy_to))


@pytest.mark.parametrize(
    ("dtype", "formula"),
    [
        (np.float32, lambda a, b: (2 - a) * (b + 3)),
        (np.float64, lambda a, b: np.fmax(np.fmin(a, b), 2e8)),
        (np.uint64, lambda a, b: (a * b * b >> 7) ^ (b | 3 & a)),
    ],
)
def test_vector_operators_match_numpy(dtype, formula):
    a, b = np.random.default_rng(0).uniform(0, 1e9, (2, LANES + 2)).astype(dtype)
    expected, compiled = a.copy(), numba.njit(formula)
    expected[1:-1] = formula(a, b)[1:-1]
    numba.njit(lambda a, b: store(a, 1, compiled(load(a, 1, LANES), load(b, 1, LANES))))(a, b)
    np.testing.assert_array_equal(a, expected)


def test_gather_and_scatter_handle_repeated_and_large_indices():
    @numba.njit
    def run(values, indices, out):
        chosen = vectors.load_indices(indices, 1, 8)
        real, imaginary = vectors.gather(values, chosen)
        vectors.scatter_add(out, chosen, real - imaginary)

    values = np.random.default_rng(0).normal(size=130_000).view(complex)
    indices = np.array([9, 4, 64_999, 0, 4, 40_000, 7, 4, 1, 9], np.uint16)
    out, expected = np.zeros((2, values.size))
    run(values, indices, out)
    np.add.at(expected, indices[1:-1], (values.real - values.imag)[indices[1:-1]])
    np.testing.assert_array_equal(out, expected)


@pytest.mark.parametrize("size", [0, 7, 8, 21])
def test_indexed_copies_match_numpy(size):
    rng = np.random.default_rng(0)
    values, indices, out = (
        rng.random(50),
        rng.permutation(50)[:size].astype(np.uint32),
        np.zeros(30),
    )
    places, part = np.pad(indices, 1), (np.uint64(1), np.uint64(size))
    copy_from(values, places, *part, out)
    np.testing.assert_array_equal(out, np.pad(values[indices], (0, 30 - size)))
    expected = np.where(np.isin(np.arange(50), indices), -values, values)
    copy_to(values, places, *part, -out)
    np.testing.assert_array_equal(values, expected)


class Inner(NamedTuple):
    flag: bool
    small: np.float32


class Item(NamedTuple):
    whole: int
    inner: Inner
    matrix: Matrix64
    indices: NDArray[np.uint16]


def test_a_table_gives_back_its_items_and_shares_their_arrays():
    @numba.njit
    def read(table, index):
        item = unpack(Item, table, index)
        item.matrix[1, 2] = item.indices[-1]
        return item.whole, item.inner, item.matrix.shape

    items = [
        Item(-k, Inner(k == 3, np.float32(k / 4)), np.zeros((2, k)), np.arange(k, dtype=np.uint16))
        for k in (3, 5)
    ]
    table = pack(Item, items)
    for index, item in enumerate(items):
        assert read(table, index) == (item.whole, item.inner, item.matrix.shape)
        assert item.matrix[1, 2] == item.matrix.sum() == item.indices[-1]
    for wrong in (np.arange(3), np.zeros(6, np.uint16)[::2], np.zeros((1, 1), np.uint16)):
        with pytest.raises(TypeError, match="a table needs"):
            pack(Item, [items[0]._replace(indices=wrong)])


def test_state_and_the_copies_of_a_thread_follow_from_the_roles_of_fields():
    class Part(NamedTuple):
        trace: Annotated[Matrix64, STATE]
        constant: Matrix64

    class Mechanism(NamedTuple):
        part: Annotated[Part, PER_THREAD]
        weights: Annotated[Matrix64, STATE]
        unused: Annotated[Matrix64, STATE]

    whole = Mechanism(Part(np.eye(2), np.eye(3)), np.eye(4), np.eye(0))
    state, own = (arrays_of(each, STATE, "x") for each in (whole, for_own_thread(whole)))
    assert {name: len(array) for name, array in state.items()} == {
        "x_part_trace": 2,
        "x_weights": 4,
    }
    assert [np.shares_memory(own[name], state[name]) for name in state] == [False, True]
    np.testing.assert_array_equal(own["x_part_trace"], np.eye(2))


def test_the_keys_of_steps_are_the_published_outputs_of_splitmix64():
    keys = [numba.njit(step_key)(np.uint64(1234567), step) for step in (1, 2)]
    assert keys == [6457827717110365317, 3203168211198807973]


SCRIPT = """
from stdp_assemblies import load_config, simulate
tiny = {"network": {"n_exc": 90, "n_inh": 20}, "protocol": [{"minutes": 0.1, "c_within": 0.1}]}
trial = simulate(load_config(overrides={"experiments": {"x": tiny}}), "x")
print(trial.rate_exc.values[-1], trial.rate_inh.values[-1], trial.w_std_aa.values[-1])
"""


@pytest.mark.skipif(
    platform.machine() != "x86_64" or not llvmlite.binding.get_host_cpu_features()["avx2"],
    reason="runs AVX2 code",
)
@pytest.mark.slow
def test_a_processor_with_only_avx2_gives_the_same_trial():
    def trial(**processor):
        command = [sys.executable, "-c", SCRIPT]
        output = subprocess.check_output(command, env=environment(**processor), text=True)
        return list(map(float, output.split()))

    avx2 = trial(NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="+avx2,+fma")
    assert avx2 == pytest.approx(trial(), rel=0.01)
