from importlib.metadata import version

import pytest
from helpers import SMALL, run

from stdp_assemblies.cli import main
from stdp_assemblies.results.storage import save


@pytest.mark.parametrize(
    ("flag", "text"), [("--help", "init"), ("--version", version("stdp-assemblies"))]
)
def test_help_and_version_are_printed_and_exit_cleanly(capsys, flag, text):
    with pytest.raises(SystemExit, match="0"):
        main([flag])
    assert text in capsys.readouterr().out


def test_check_prints_operating_point_threshold_and_cost(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my.yaml").write_text(
        "experiments: {fast: {inhibitory_stdp: {target_rate_hz: 30}, protocol: [{minutes: 1}]}}"
    )
    assert main(["check", "my.yaml"]) == 0
    output = capsys.readouterr().out
    for text in (
        "r_inh = ",
        "potentiation threshold",
        "estimated cost: 3 x",
        "out of reach",
    ):
        assert text in output
    assert output.splitlines()[1] == "experiment fast"
    assert "built-in" not in output


def test_check_says_once_why_a_theory_of_a_sweep_has_no_answer(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my.yaml").write_text(
        "experiments:\n"
        "  driven:\n"
        "    protocol: [{minutes: 1, inputs: [{to: A, mu: 0.1, wave: {shape: sine, hz: 2}}]}]\n"
        "sweeps:\n"
        "  rhythm:\n"
        "    experiment: driven\n"
        "    vary: {protocol.0.inputs.0.wave.hz: [2, 4]}\n"
        "    theories: [paper, full, synapses]\n"
    )
    assert main(["check", "my.yaml"]) == 0
    paper, synapses = capsys.readouterr().out.partition("sweep rhythm")[2].splitlines()[2:]
    assert "theory 'paper'" in paper
    assert "theory 'synapses' does not cover protocol.0.inputs.0.wave" in synapses


@pytest.mark.slow
def test_check_lists_the_built_in_experiments_if_there_are_no_others(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my.yaml").write_text("simulation: {seeds: 2}")
    assert main(["check", "my.yaml"]) == 0
    output = capsys.readouterr().out
    assert "asymmetric_trained" in output
    assert " 19 " in output


@pytest.mark.slow
def test_plot_saves_a_picture_of_a_result(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    save(run(0.2, network=SMALL), tmp_path / "trials/first.nc")
    assert main(["plot", "trials/first.nc", "--groups", "A"]) == 0
    assert capsys.readouterr().out == "first.png\n"
    assert (tmp_path / "first.png").read_bytes().startswith(b"\x89PNG")
    assert main(["plot", "trials/first.nc", "--groups", "A", "-o", "first.picture"]) == 1
    assert "cannot write first.picture" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "content", "keys", "said"),
    [
        (
            "e.csv",
            "to,from,weight,delay\n0,1,2.5,1\n5,0,0,1\n",
            "",
            [
                "network.file = e.csv: 2 synapses among 3 of the 6 neurons of exc",
                'direction: from the column "from" to the column "to"',
                'weights: 0 to 2.5 ε µA/cm², from the column "weight"; 1 of them are 0',
                'unused columns: "delay"',
            ],
        ),
        (
            "e.mtx",
            "%%MatrixMarket matrix coordinate real general\n6 6 2\n1 2 1\n2 1 0\n",
            ", read: {rows: pre}",
            [
                "direction: from row to column, as network.read.rows is pre",
                "weights: none in the file, so synapses.w_ee gives them",
                "stored zeros that are no synapses: 1",
            ],
        ),
        (
            "e.csv",
            "pre,post,kind\na,b,x\na,b,x\nc,d,x\ne,f,x\nf,f,x\nf,a,x\ng,h,y\n",
            ", read: {where: {kind: x}, repeats: sum, autapses: drop, scale: 0.5}",
            [
                "network.file = e.csv: 4 synapses among 6 of the 6 named neurons of exc",
                "weights: 0.5 to 1 ε µA/cm², from the number of rows for each pair, times 0.5",
                "rows that network.read.where leaves out: 1",
                "synapses of a neuron onto itself, dropped: 1",
                "repeated rows, merged by their sum: 1",
            ],
        ),
    ],
    ids=["edge list", "matrix", "names"],
)
def test_check_says_what_it_read(tmp_path, monkeypatch, capsys, name, content, keys, said):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_text(content)
    (tmp_path / "my.yaml").write_text(
        f"experiments.x: {{network: {{n_exc: 6, file: {name}{keys}}}, protocol: [{{minutes: 1}}]}}"
    )
    assert main(["check", "my.yaml"]) == 0
    assert {*said} <= {line.strip() for line in capsys.readouterr().out.splitlines()}


def test_check_reports_faults(tmp_path, capsys):
    (tmp_path / "my.yaml").write_text("drive: {sigma: -1}")
    assert main(["check", str(tmp_path / "my.yaml")]) == 1
    assert "drive.sigma = -1" in capsys.readouterr().err


def test_init_overwrites_nothing(tmp_path, capsys):
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text("mine")
    assert main(["init", str(tmp_path)]) == 0
    assert (tmp_path / "config/config.yaml").read_text() == "mine"
    assert (tmp_path / "workflow/profiles/slurm/config.yaml").exists()
    assert "Kept the existing" in capsys.readouterr().out
    assert main(["init", str(tmp_path / "Snakefile")]) == 1
    assert "cannot create" in capsys.readouterr().err
