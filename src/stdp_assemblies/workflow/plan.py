"""What each job reads: its files, its slice of the configuration and its code."""

import functools
import re
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from stdp_assemblies.api import with_numeric_inhibition
from stdp_assemblies.config import builtin
from stdp_assemblies.config.loading import sweep_points
from stdp_assemblies.config.schema import THEORIES, Config, Experiment, Model
from stdp_assemblies.config.slices import for_network, for_theory, for_transfer, for_trial
from stdp_assemblies.cost import Cost, network_cost, trial_cost
from stdp_assemblies.errors import TheoryError
from stdp_assemblies.fingerprint import digest
from stdp_assemblies.workflow import catalog
from stdp_assemblies.workflow.workspace import BUNDLE

_SMALL = Cost(seconds=120, megabytes=800)


class Job(NamedTuple):
    stage: str  # a function in `stages`
    modules: tuple[str, ...]  # the job is stale when these, or what they import, change
    inputs: dict[str, list[str]]
    settings: dict[str, Any]
    cost: Cost = _SMALL
    checkpoint_s: float = 0


def one_of(names: Iterable[str]) -> str:
    """A wildcard constraint."""
    return "|".join(map(re.escape, names)) or "(?!)"


class Plan:
    """One method per rule; its arguments are the rule's wildcards."""

    def __init__(self, config: Config) -> None:
        self.config, self.root = config, config.results_dir.rstrip("/")
        self.points = {name: sweep_points(config, name) for name in config.sweeps}
        points = [point for sweep in self.points.values() for point in sweep]
        models = [*config.experiments.values(), *points]
        # Files that several experiments may share are named by a hash of what defines them.
        self._networks = {digest(for_network(model)): model for model in models}
        self._tables = {digest(for_transfer(model)): model for model in models}
        self._theory_points = {digest(for_theory(point)): point for point in points}
        self._trial_points = {digest(for_trial(point)): point for point in points}
        self.warnings: dict[str, list[str]] = {}
        self._simulated = functools.cache(self._with_inhibition)
        for name, experiment in config.experiments.items():
            self._with_inhibition(experiment, name)

    def _with_inhibition(self, experiment: Experiment, name: str = "") -> Experiment:
        """If there is no homeostatic weight to be had, the trial's job reports why."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                experiment = with_numeric_inhibition(experiment)
            except TheoryError as error:
                warnings.warn(str(error), stacklevel=1)
        for warning in caught if name else []:
            self.warnings.setdefault(str(warning.message), []).append(name)
        return experiment

    def _network_file(self, model: Model, seed: int) -> str:
        return f"{self.root}/networks/{digest(for_network(model))}/seed-{seed}.nc"

    def _transfer_file(self, model: Model) -> str:
        return f"{self.root}/transfer/{digest(for_transfer(model))}.nc"

    def _files(self, kind: str, name: str) -> list[str]:
        if kind in ("sweep", "theory_map"):
            return [f"{self.root}/{kind}s/{name}.nc"]
        experiment = self.config.experiments[name]
        if kind == "transfer":
            return [self._transfer_file(experiment)]
        if kind in ("trials", "first_trial"):
            seeds = experiment.simulation.seeds if kind == "trials" else 1
            return [f"{self.root}/trials/{name}/seed-{seed}.nc" for seed in range(seeds)]
        folders: dict[str, str] = {theory: f"mean_field/{theory}" for theory in THEORIES}
        folders |= {"paper": "mean_field", "average": "averages", "phase_planes": "phase_planes"}
        return [f"{self.root}/{folders[kind]}/{name}.nc"]

    def _reading(self, experiments: Iterable[Experiment]) -> Cost:
        megabytes = max((trial_cost(each).megabytes for each in experiments), default=0)
        return Cost(300 + megabytes / 5, _SMALL.megabytes + megabytes)

    def network(self, key: str, seed: str) -> Job:
        model = self._networks[key]
        settings = {"config": for_network(model), "seed": int(seed)}
        return Job("network", ("network",), {}, settings, network_cost(model.network))

    def transfer(self, key: str) -> Job:
        return Job(
            "transfer", ("theory.transfer",), {}, {"config": for_transfer(self._tables[key])}
        )

    def _trial(self, stage: str, model: Experiment, seed: int) -> Job:
        inputs = {"network": [self._network_file(model, seed)]}
        settings = {"config": for_trial(self._simulated(model)), "seed": seed}
        modules = ("simulation.trial",)
        return Job(
            stage, modules, inputs, settings, trial_cost(model), model.simulation.checkpoint_s
        )

    def trial(self, experiment: str, seed: str) -> Job:
        return self._trial("trial", self.config.experiments[experiment], int(seed))

    def average(self, experiment: str) -> Job:
        model, inputs = self.config.experiments[experiment], self._files("trials", experiment)
        settings, cost = {"config": for_trial(model)}, self._reading([model])
        return Job("average", ("analysis.averages",), {"trials": inputs}, settings, cost)

    def _theory(self, stage: str, module: str, model: Experiment, **settings: str) -> Job:
        inputs = {"transfer": [self._transfer_file(model)]}
        return Job(stage, (module,), inputs, {"config": for_theory(model), **settings})

    def mean_field(self, experiment: str, theory: str = "paper") -> Job:
        model = self.config.experiments[experiment]
        return self._theory("mean_field", "theory.mean_field", model, theory=theory)

    def phase_planes(self, experiment: str) -> Job:
        model = self.config.experiments[experiment]
        return self._theory("phase_planes", "theory.phase_planes", model)

    def sweep_theory(self, key: str, theory: str) -> Job:
        model = self._theory_points[key]
        return self._theory("mean_field", "theory.mean_field", model, theory=theory)

    def sweep_trial(self, key: str, seed: str) -> Job:
        return self._trial("sweep_trial", self._trial_points[key], int(seed))

    def sweep(self, sweep: str) -> Job:
        grid, points, folder = self.config.sweeps[sweep], self.points[sweep], f"{self.root}/points"
        theories = [theory for theory in THEORIES if theory in grid.theories]
        inputs: dict[str, list[str]] = {
            theory: [f"{folder}/{digest(for_theory(point))}/{theory}.nc" for point in points]
            for theory in theories
        }
        inputs["simulation"] = [
            f"{folder}/{digest(for_trial(point))}/seed-{seed}.nc"
            for point in points
            for seed in range(grid.seeds)
        ]
        vary = {key: sorted(values) for key, values in grid.vary.items()}
        slice_of = for_trial if grid.seeds else for_theory
        config = {"vary": vary, "theories": theories, "seeds": grid.seeds}
        settings = {"config": config | {"first_point": slice_of(points[0])}}
        return Job("sweep", ("analysis.sweeps",), inputs, settings)

    def _study(self, module: str, needs: list[catalog.Need], keys: Iterable[str] = ()) -> Job:
        inputs = {f"{kind}/{name}": self._files(kind, name) for kind, name in needs}
        models = {
            name: self.config.experiments[name]
            for kind, name in needs
            if kind not in ("sweep", "theory_map")
        }
        config = {
            "experiments": {name: for_theory(model) for name, model in models.items()},
            "studies": self.config.studies.model_dump(include=set(keys)),
        }
        settings, cost = {"config": config, "study": module}, self._reading(models.values())
        if "grid_points" in keys:
            cost = cost._replace(seconds=cost.seconds + 2 * self.config.studies.grid_points**2)
        return Job("study", (f"studies.{module}",), inputs, settings, cost)

    def figure_data(self, figure: str) -> Job:
        keys = {"coding_rest_minutes"} if figure == "fig7" else set()
        return self._study(figure, catalog.FIGURES[figure], keys)

    def theory_map(self, study: str) -> Job:
        return self._study(study, catalog.THEORY_MAPS[study], {"grid_points"})

    def summary_data(self, experiment: str) -> Job:
        return self._study("summary", catalog.summary(experiment))

    def _drawing(self, module: str, data: str) -> Job:
        settings = {"figure": module, "config": self.config.figures.model_dump()}
        return Job("figure", (f"figures.{module}",), {"data": [f"{self.root}/{data}.nc"]}, settings)

    def figure(self, figure: str) -> Job:
        return self._drawing(figure, f"figure_data/{figure}")

    def summary(self, experiment: str) -> Job:
        return self._drawing("summary", f"figure_data/experiments/{experiment}")

    def sweep_plot(self, sweep: str) -> Job:
        return self._drawing("sweep", f"sweeps/{sweep}")

    def claims(self) -> Job:
        names = list(catalog.PAPER_FIGURES)[1:]
        inputs = {name: [f"{self.root}/figure_data/{name}.nc"] for name in names}
        return Job("claims", ("analysis.claims",), inputs, {})

    def parameters(self) -> Job:
        unused: Any = {"results_dir": True, "figures": True, "limits": True, "experiments": True}
        shared = self.config.model_dump(
            mode="json", exclude=unused | {"simulation": {"checkpoint_s"}}
        )
        experiments = {}
        for name, experiment in self.config.experiments.items():
            own = experiment.model_dump(mode="json", exclude={"simulation": {"checkpoint_s"}})
            experiments[name] = {key: own[key] for key in own if own[key] != shared.get(key)}
        return Job("parameters", (), {}, {"config": shared | {"experiments": experiments}})

    def gallery(self) -> Job:
        inputs = {name: [f"{self.root}/figures/{name}.png"] for name in catalog.FIGURES}
        captions = [
            [name, (BUNDLE / f"workflow/report/{name}.rst").read_text("utf-8")] for name in inputs
        ]
        inputs["claims"] = [f"{self.root}/claims.csv"]
        return Job("gallery", ("analysis.gallery",), inputs, {"captions": captions})

    def gain_check(self) -> Job:
        model = self.config.experiments["symmetric_trained"]
        inputs = {
            "network": [self._network_file(model, 0)],
            "transfer": [self._transfer_file(model)],
        }
        config = {
            "experiment": for_trial(model) | for_theory(model),
            "seconds": self.config.studies.gain_check_s,
        }
        cost = trial_cost(model)
        minutes = sum(phase.minutes for phase in model.protocol)
        cost = cost._replace(
            seconds=60 + cost.seconds * self.config.studies.gain_check_s / (10 * minutes)
        )
        return Job("gain_check", ("studies.gain_check",), inputs, {"config": config}, cost)

    def error_table(self) -> Job:
        job = self._study("error_table", catalog.ERROR_TABLE)
        inputs = job.inputs | {"gain_check/": [f"{self.root}/validation/gain.nc"]}
        return job._replace(stage="error_table", inputs=inputs)

    def targets(self) -> Mapping[str, list[str]]:
        """The files behind the named targets."""
        own_experiments = [
            name for name in self.config.experiments if name not in builtin.EXPERIMENTS
        ]
        own_sweeps = [name for name in self.config.sweeps if name not in builtin.SWEEPS]
        stems = {
            "paper": [f"figures/{name}" for name in catalog.PAPER_FIGURES],
            "further": [f"figures/{name}" for name in catalog.FURTHER_FIGURES],
            "experiments": [f"figures/experiments/{name}" for name in own_experiments],
            "sweeps": [f"figures/sweeps/{name}" for name in own_sweeps],
        }
        files = {
            target: [f"{self.root}/{stem}.{kind}" for stem in group for kind in ("pdf", "png")]
            for target, group in stems.items()
        }
        files["paper"] += [f"{self.root}/claims.csv", f"{self.root}/parameters.yaml"]
        return files
