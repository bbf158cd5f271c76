from importlib.metadata import version

import pytest

from stdp_assemblies.cli import main


@pytest.mark.parametrize(
    ("flag", "text"), [("--help", "init"), ("--version", version("stdp-assemblies"))]
)
def test_help_and_version(capsys, flag, text):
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
        "r_I = ",
        " 19.5 ",
        "potentiation threshold",
        "estimated cost: 3 x",
        "out of reach",
    ):
        assert text in output
    # W24
    lines = output.splitlines()
    assert lines[1] == "experiment fast"
    assert len(lines) < 35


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
