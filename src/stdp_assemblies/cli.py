"""The `stdp-assemblies` command."""

import argparse
import math
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from stdp_assemblies.api import transfer_table
from stdp_assemblies.config.loading import load_config, sweep_points
from stdp_assemblies.config.schema import Experiment
from stdp_assemblies.cost import trial_cost
from stdp_assemblies.errors import StdpAssembliesError, TheoryError
from stdp_assemblies.workflow.workspace import create_workspace, workspace_files


def _duration(seconds: float) -> str:
    return f"{seconds / 3600:.1f} h" if seconds > 7200 else f"{seconds / 60:.1f} min"


def _operating_point(experiment: Experiment) -> list[str]:
    from stdp_assemblies.derived import initial_weights
    from stdp_assemblies.theory.homeostasis import initial_inhibition
    from stdp_assemblies.theory.operating_point import RateModel
    from stdp_assemblies.theory.phase_planes import Flow

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            w_ei = initial_inhibition(experiment)
            rates = RateModel(experiment, transfer_table(experiment))
            point = rates.require_stable(rates.solve(*initial_weights(experiment.synapses), w_ei))
            threshold = Flow(rates).threshold()
            lines = [
                f"operating point: r_E = {point.exc.rate:.3g} Hz, r_I = {point.inh.rate:.3g} Hz, "
                f"mu_E = {point.mu_exc:.4g}, mu_I = {point.mu_inh:.4g}, w_EI = {w_ei:.3g}",
                "potentiation threshold: "
                + ("none within the bounds" if math.isnan(threshold) else f"w = {threshold:.3g}"),
            ]
        except TheoryError as error:
            lines = [f"warning: {error}"]
    return lines + list(dict.fromkeys(f"warning: {warning.message}" for warning in caught))


def _check(files: Sequence[Path]) -> None:
    files = workspace_files(files)
    config = load_config(*files)
    print(f"Valid: {', '.join(['the defaults', *map(str, files)])}")
    for name, experiment in config.experiments.items():
        cost = trial_cost(experiment)
        estimate = (
            f"estimated cost: {experiment.simulation.seeds} x {_duration(cost.seconds)} "
            f"on one core, {cost.megabytes:.0f} MB each"
        )
        print(f"experiment {name}", *_operating_point(experiment), estimate, sep="\n  ")
    for name, sweep in config.sweeps.items():
        points = sweep_points(config, name)
        seconds = sweep.seeds * sum(trial_cost(point).seconds for point in points)
        print(
            f"sweep {name}\n  {len(points)} points, estimated cost {_duration(seconds)} of trials"
        )


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="stdp-assemblies",
        description="Set up and check workspaces. Snakemake runs them: snakemake --cores N.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {version(parser.prog)}")
    commands = parser.add_subparsers(dest="command", required=True)
    about = "create a workspace, overwriting nothing"
    init = commands.add_parser("init", help=about, description=about)
    init.add_argument("folder", type=Path, metavar="DIR")
    about = "validate a configuration; print operating points, thresholds and estimated cost"
    check = commands.add_parser("check", help=about, description=about)
    order = "read in turn, after config/config.yaml if that exists, as the workflow does"
    check.add_argument("files", type=Path, nargs="*", metavar="FILE", help=order)
    options = parser.parse_args(arguments)
    try:
        if options.command == "check":
            _check(options.files)
        else:
            for kept in create_workspace(options.folder):
                print(f"Kept the existing {kept}")
            print(f"In {options.folder}, run: snakemake --cores all")
    except StdpAssembliesError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
