"""The `stdp-assemblies` command."""

import argparse
import math
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from stdp_assemblies.api import load_config
from stdp_assemblies.config.builtin import built_in
from stdp_assemblies.config.schema import Config, Experiment
from stdp_assemblies.errors import StdpAssembliesError, TheoryError
from stdp_assemblies.workflow.cost import theory_seconds, trial_cost
from stdp_assemblies.workflow.workspace import create_workspace, workspace_files


class _Start(NamedTuple):
    """What the theory says of an experiment's initial state."""

    lines: list[str]
    columns: str
    warnings: list[str]


def _duration(seconds: float) -> str:
    return f"{seconds / 3600:.1f} h" if seconds > 7200 else f"{seconds / 60:.1f} min"


def _start(experiment: Experiment) -> _Start:
    from stdp_assemblies.model.quantities import initial_weights
    from stdp_assemblies.theory.homeostasis import initial_inhibition
    from stdp_assemblies.theory.operating_point import RateModel
    from stdp_assemblies.theory.phase_planes import Flow
    from stdp_assemblies.theory.transfer import transfer_table

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            w_ei = initial_inhibition(experiment)
            rates = RateModel(experiment, transfer_table(experiment))
            point = rates.require_stable(rates.solve(*initial_weights(experiment.synapses), w_ei))
            threshold = Flow(rates).threshold()
        except TheoryError as error:
            return _Start([], "", [str(error), *(str(each.message) for each in caught)])
    lines = [
        f"operating point: r_E = {point.exc.rate:.3g} Hz, r_I = {point.inh.rate:.3g} Hz, "
        f"mu_E = {point.mu_exc:.4g}, mu_I = {point.mu_inh:.4g}, w_EI = {w_ei:.3g}",
        "potentiation threshold: "
        + ("none within the bounds" if math.isnan(threshold) else f"w = {threshold:.3g}"),
    ]
    numbers = (point.exc.rate, point.inh.rate, w_ei, threshold)
    columns = "".join(f"{each:10.3g}" for each in numbers).replace(" nan", "none")
    return _Start(lines, columns, list(dict.fromkeys(str(each.message) for each in caught)))


def _sweep_seconds(config: Config, name: str) -> float:
    sweep = config.sweeps[name]
    return sum(
        sweep.seeds * trial_cost(point).seconds
        + sum(theory_seconds(point, theory) for theory in sweep.theories)
        for point, impossible in config.points[name]
        if not impossible
    )


def _print_own(config: Config) -> None:
    for name, experiment in config.experiments.items():
        if name not in built_in()["experiments"]:
            start, cost = _start(experiment), trial_cost(experiment)
            estimate = (
                f"estimated cost: {experiment.simulation.seeds} x {_duration(cost.seconds)} "
                f"on one core, {cost.megabytes:.0f} MB each"
            )
            remarks = [f"warning: {each}" for each in start.warnings]
            print(f"experiment {name}", *start.lines, *remarks, estimate, sep="\n  ")
    for name, points in config.points.items():
        if name not in built_in()["sweeps"]:
            estimate = _duration(_sweep_seconds(config, name))
            print(f"sweep {name}\n  {len(points)} points, estimated cost {estimate} on one core")


def _print_built_in(config: Config) -> None:
    heads = "".join(f"{each:>10}" for each in ("r_E (Hz)", "r_I (Hz)", "w_EI", "threshold", "cost"))
    print(f"\n{'built-in experiment':22}{heads}")
    remarks: dict[str, list[str]] = {}
    for name, experiment in config.experiments.items():
        if name in built_in()["experiments"]:
            start = _start(experiment)
            seconds = experiment.simulation.seeds * trial_cost(experiment).seconds
            print(f"{name:22}{start.columns:40}{_duration(seconds):>10}")
            for warning in start.warnings:
                remarks.setdefault(warning, []).append(name)
    sweeps = [name for name in config.sweeps if name in built_in()["sweeps"]]
    seconds = sum(_sweep_seconds(config, name) for name in sweeps)
    print(f"{f'and {len(sweeps)} sweeps':62}{_duration(seconds):>10}")
    for remark, names in remarks.items():
        print(f"{', '.join(names)}: {remark}")
    for name, reason in config.unfit.items():
        print(f"{name} does not fit, and stops the targets that need it: {reason}")


def _check(files: Sequence[Path]) -> None:
    files = workspace_files(files)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        config = load_config(*files)
    print(f"Valid: {', '.join(['the defaults', *map(str, files)])}")
    for warning in caught:
        print(f"warning: {warning.message}")
    _print_own(config)
    _print_built_in(config)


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
