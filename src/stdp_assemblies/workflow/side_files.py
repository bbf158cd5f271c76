"""A trial's files that are no declared outputs, which Snakemake would delete before a retry."""

import glob
from pathlib import Path

from stdp_assemblies.results.fingerprint import digest

BEGINNINGS = "STDP_ASSEMBLIES_BEGINNINGS"  # this variable names the run's folder of shared ones


def checkpoint_of(output: str | Path) -> Path:
    return Path(output).with_suffix(".checkpoint")


def with_recordings(checkpoint: Path) -> list[Path]:
    return sorted(checkpoint.parent.glob(f"{glob.escape(checkpoint.name)}*"))


def plan_of(leader: str, folder: Path) -> Path:
    return folder / f"{digest(leader)}.pickle"


def beginning_of(follower: str, folder: Path) -> Path:
    return folder / f"{digest(follower)}.checkpoint"
