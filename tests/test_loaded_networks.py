"""E→E connectivity from a user's file."""

import os

import numpy as np
import pytest
from helpers import config_with, experiment_with
from scipy import io, sparse
from workflow_helpers import planned, snakemake, workspace

from stdp_assemblies import load_config, predict, simulate, weight_matrix
from stdp_assemblies.errors import ConfigError, TheoryWarning
from stdp_assemblies.theory.paper.phase_planes import phase_planes

CLEAN = "pre,post,weight\n0,1,2.5\n5,0,4\n1,0,0.5\n"
DENSE = np.zeros((6, 6))
DENSE[[1, 0, 0], [0, 5, 1]] = 2.5, 4, 0.5


def config_for(path, n_exc=6, **phase):
    network = {"n_exc": n_exc, "n_inh": n_exc // 5, "file": path}
    experiment = {
        "network": network,
        "synapses": {"w_ei": -1},
        "protocol": [{"minutes": 1e-3, **phase}],
    }
    return load_config(overrides={"experiments": {"x": experiment}})


def initial_matrix(path):
    return weight_matrix(simulate(config_for(path), "x"), 0).toarray()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        ("My network,,\n,,\n" + CLEAN).encode(),
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ",").encode(),
        ("sep=;\n" + CLEAN.replace(",", ";") + ";;\n\n").encode(),
        b'"Post", "Pre", "Weight", note\n1.0,0,"2,5",\xb5\n0,5,4e0\n0,1,.5,',
        b",pre,post,weight\n0,0,1,2.5\n1,5,0,4\n2,1,0,0.5\n",
    ],
)
def test_a_csv_as_spreadsheets_save_it(tmp_path, content):
    (tmp_path / "edges.csv").write_bytes(content)
    np.testing.assert_array_equal(initial_matrix(tmp_path / "edges.csv"), DENSE)


@pytest.mark.parametrize(("name", "write"), [("w.npz", sparse.save_npz), ("w.mtx", io.mmwrite)])
def test_a_sparse_matrix_with_and_without_weights(tmp_path, name, write):
    for matrix, expected in ((DENSE, DENSE), (1 * (DENSE > 0), 5 * (DENSE > 0))):
        write(tmp_path / name, sparse.csr_array(matrix))
        np.testing.assert_array_equal(initial_matrix(tmp_path / name), expected)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("e.csv", CLEAN + "0,1,3", "row 5, from 0 to 1: this synapse is listed twice"),
        ("e.csv", CLEAN + "\n2,2,3", "row 6, from 2 to 2: a neuron cannot connect to itself"),
        ("e.csv", CLEAN + "2,6,3", "row 5, from 2 to 6: neurons run from 0 to 5"),
        ("e.csv", "pre,post\n1,2\n6,1", "row 3, from 6 to 1: .* counted from 1"),
        ("e.csv", CLEAN + "2,3,16", r"row 5, .* between 0 and excitatory_stdp\.w_max = 15"),
        ("e.csv", CLEAN + "2,3,", r"row 5: weight = \(empty\)"),
        ("e.csv", CLEAN + "2,3.5,1", "row 5: post = 3.5; give a whole number"),
        ("e.csv", CLEAN + "2,3,1,5", "row 5: more cells than columns"),
        ("e.csv", "0,1\n1,0", "first row must name the columns"),
        ("e.csv", "pre,post", "no synapses"),
        ("e.npz", "no archive", "not a real sparse matrix"),
        (
            "e.mtx",
            "%%MatrixMarket matrix coordinate real general\n3 3 1\n1 2 4",
            r"shape is \(3, 3\)",
        ),
        ("e.mtx", "%%MatrixMarket matrix coordinate real general\n6 6 1\n2 2 4", "row 1, column 1"),
        ("missing.csv", None, "cannot be read"),
    ],
)
def test_a_fault_is_named_with_its_row(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_text(content)
    with pytest.raises(ConfigError, match=rf"network\.file = .*{name}: .*{message}"):
        config_for(tmp_path / name)


def test_a_trial_continues_only_a_file_that_is_read_the_same_way(tmp_path):
    sparse.save_npz(tmp_path / "w.npz", sparse.csr_array(DENSE))
    network = {"n_exc": 6, "n_inh": 1, "file": tmp_path / "w.npz"}
    first = {"network": network, "synapses": {"w_ei": -1}, "protocol": [{"minutes": 1e-3}]}
    turned = first | {"network": network | {"read": {"rows": "pre"}}}
    config = load_config(overrides={"experiments": {"x": first, "turned": turned}})
    trial = simulate(config, "turned")
    np.testing.assert_array_equal(weight_matrix(trial, 0).toarray(), DENSE.T)
    with pytest.raises(ConfigError, match=r"another network: it differs in network\.read"):
        simulate(config, "x", start=trial)
    with pytest.raises(ConfigError, match=r"another network: it differs in network\.read\.rows"):
        load_config(overrides={"experiments": {"x": first, "y": turned | {"start_from": "x"}}})


def test_the_theory_uses_the_block_statistics_and_says_so(tmp_path):
    rng, assembly = np.random.default_rng(0), np.arange(600) // 200
    same = np.equal.outer(assembly, assembly)
    exists = (rng.random(same.shape) < np.where(same, 0.3, 0.08)) & ~np.eye(600, dtype=bool)
    sparse.save_npz(
        tmp_path / "w.npz", sparse.csr_array(exists * rng.uniform(2, 4 + 2 * assembly, same.shape))
    )
    config = config_for(tmp_path / "w.npz", 600, minutes=0.4, frozen=["excitatory", "inhibitory"])
    with pytest.warns(TheoryWarning, match="each block of network.file"):
        theory = predict(config, "x", "full")
    trial = simulate(config, "x")
    for name, tolerance in (
        ("w_group", 1e-3),
        ("p_aa", 1e-3),
        ("w_std_aa", 1e-2),
        ("rate_group", 0.05),
    ):
        np.testing.assert_allclose(theory[name], trial[name], rtol=tolerance)


def test_the_threshold_is_that_of_the_files_reciprocity(tmp_path, table):
    """A fully reciprocal file is a random network with `symmetry: 1`."""
    upper = np.triu(np.random.default_rng(0).random((600, 600)) < 0.15, 1)
    sparse.save_npz(tmp_path / "w.npz", sparse.csr_array(1.0 * (upper | upper.T)))

    def threshold(**network):
        model = experiment_with(network={"n_exc": 600, "n_inh": 120, **network})
        return float(phase_planes(model, table, points=2)["threshold"])

    assert threshold(file=tmp_path / "w.npz") == pytest.approx(threshold(symmetry=1), rel=0.02)
    assert (threshold(symmetry=1), threshold()) == pytest.approx((5.84, 2.45), rel=0.02)


def test_groups_without_input_keep_the_weights_that_the_file_gives_them(tmp_path):
    weights = 7.4 * (np.random.default_rng(0).random((600, 600)) < 0.15) * (1 - np.eye(600))
    weights[:80, 80:200] *= 2 / 7.4
    sparse.save_npz(tmp_path / "w.npz", sparse.csr_array(weights))
    groups = {"hit": {"first": 0, "size": 80}, "spared": {"first": 80, "size": 120}}
    network = {"n_exc": 600, "n_inh": 120, "file": tmp_path / "w.npz", "groups": groups}
    with pytest.warns(TheoryWarning):
        first = predict(config_with(network=network), "x", "full").w_group.isel(time=0)
    blocks = first.sel(post=[*groups], pre=[*groups])
    np.testing.assert_allclose(blocks, [[7.4, 2], [7.4, 7.4]], rtol=1e-3)

    # A continuation that no longer names the groups still tells them apart.
    short = {"network": network, "protocol": [{"minutes": 0.01}]}
    later = short | {"network": network | {"groups": {}}, "start_from": "short"}
    config = load_config(overrides={"experiments": {"short": short, "later": later}})
    with pytest.warns(TheoryWarning):
        before, after = (predict(config, name, "all_paths") for name in ("short", "later"))
    assert float(after.rate_exc[0]) == pytest.approx(float(before.rate_exc[-1]), rel=1e-6)
    assert "classes" not in after.warnings


@pytest.mark.slow
def test_the_content_decides_what_is_stale(tmp_path):
    settings = "experiments: {x: {network: {n_exc: 6, file: e.csv}, protocol: [{minutes: 0.001}]}}"
    edges, target = workspace(tmp_path, settings) / "e.csv", "results/trials/x/seed-0.nc"
    edges.write_text(CLEAN)
    snakemake(tmp_path, target)
    os.utime(edges)
    assert not planned(tmp_path, target)
    edges.write_text(CLEAN.replace("2.5", "2.6"))
    os.utime(edges, (0, 0))
    assert set(planned(tmp_path, target)) == {"network", "trial"}
