"""Every configuration key, with its type, range, default, unit and origin."""

import re
from typing import Annotated, Any

from pydantic import Field, PrivateAttr, TypeAdapter, WrapValidator, model_validator

from stdp_assemblies.config.populations import NeuronKeys, PopulationKeys
from stdp_assemblies.config.projections import ProjectionKeys, RuleTerms, Window
from stdp_assemblies.config.protocol import PhaseKeys, RepeatKeys, Step
from stdp_assemblies.connectomes.reading import FileReading
from stdp_assemblies.errors import ConfigError
from stdp_assemblies.model.circuit import Units
from stdp_assemblies.model.model import (
    DEFAULT_DT_MS,
    Index,
    Model,
    Sampling,
    TheoryName,
    Transfer,
    Windows,
)
from stdp_assemblies.model.neurons import Drive
from stdp_assemblies.model.parameters import (
    COMPANION,
    OURS,
    PAPER,
    WEIGHT,
    InhibitoryWeight,
    Named,
    Real,
    Section,
    TimeConstant,
    Whole,
    key,
    option,
    parse_number,
)
from stdp_assemblies.model.projection import Block
from stdp_assemblies.model.protocol import Names, Phase, Repeat, flattened
from stdp_assemblies.model.series import numbered, series

DERIVED_KEYS = ("earlier",)  # the loader fills it in
REPLACED_BY_WINDOW = ("f_plus", "tau_plus_ms", "tau_minus_ms", "depression_bias")
INHERITED = "inherited"
MAX_GROUPS = 1000


_INDEX = TypeAdapter[int](Index)


def _index_or_name(value: Any, _: Any) -> int | str:
    """A long number is an identifier from a database, and as a float it would lose digits."""
    if isinstance(parse_number(value), str) or re.fullmatch(r"\d{7,}", str(value)):
        return str(value)
    return _INDEX.validate_python(value)


IndexOrName = Annotated[Index | str, WrapValidator(_index_or_name)]


class GroupKeys(Section):
    of: str = option("exc", "", "The population that holds it")
    first: Index = key(0, "", OURS, "Its first neuron, counted from 0 in that population")
    size: Whole | None = key(None, "", OURS, "How many follow from there", ge=1)
    neurons: tuple[IndexOrName, ...] = key((), "", OURS, "Or a list of neurons, by number or name")
    random: Whole | None = key(None, "", OURS, "Or this many at random, chosen by the name", ge=1)
    chance: Real | None = option(None, "", "Or each neuron with this probability", gt=0, le=1)
    count: Whole | None = option(
        None, "", "Makes a series of random groups, `NAME 1`, `NAME 2`, …", ge=1, le=MAX_GROUPS
    )
    part_of: str | None = option(None, "", "Chooses only within this group, or each of this series")


class Network(Section):
    n_exc: Whole = key(1500, "", PAPER, "Excitatory neurons", ge=1, le=10**12)
    n_inh: Whole = key(300, "", PAPER, "Inhibitory neurons", ge=0, le=10**12)
    assemblies: Whole = key(
        3, "", PAPER, "Groups of excitatory neurons, as equal as can be, M", ge=1
    )
    symmetry: Real = key(0, "", PAPER, "Symmetric share Ω of E→E connections", ge=0, le=1)
    p_ee: Real = key(0.15, "", PAPER, "Connection probability E→E, p0", ge=0, le=1)
    p_ei: Real = key(0.4, "", PAPER, "Connection probability I→E", ge=0, le=1)
    p_ie: Real = key(0.4, "", PAPER, "Connection probability E→I", ge=0, le=1)
    p_ii: Real = key(0.4, "", PAPER, "Connection probability I→I", ge=0, le=1)
    epsilon: Real | None = option(
        None, "", "The unit of weight ε; by default assemblies / (n_exc p_ee)", gt=0, le=1e6
    )
    groups: Named[GroupKeys] = option({}, "", "Named sets of neurons", max_length=MAX_GROUPS)
    file: str | None = option(
        None, "", "The file of E→E synapses, an edge list or a matrix", min_length=1
    )
    read: FileReading = option(FileReading(), "", "How that file is read")

    def single_groups(self) -> dict[str, dict[str, str | None]]:
        """By entry of `groups`: the groups that it makes, each with the one that it is part of."""
        made: dict[str, dict[str, str | None]] = {
            name: dict.fromkeys(numbered(name, keys.count) if keys.count else [name])
            for name, keys in self.groups.items()
            if keys.part_of is None
        }
        wholes = {name for names in made.values() for name in names}
        for name, keys in self.groups.items():
            if (whole := keys.part_of) is not None:
                several = [] if whole in wholes else series(whole, wholes)
                made[name] = dict(zip(numbered(name, len(several)), several, strict=True)) or {
                    name: whole
                }
        return made

    def group_names(self) -> set[str]:
        return {name for names in self.single_groups().values() for name in names}


class Synapses(Section):
    tau_exc_ms: TimeConstant = key(2, "ms", PAPER, "Decay of excitatory currents", gt=0)
    tau_inh_ms: TimeConstant = key(10, "ms", PAPER, "Decay of inhibitory currents", gt=0)
    w_ee: Real = key(5, WEIGHT, OURS, "Initial E→E weight", ge=0)
    w_ee_between: Real | None = key(
        None, WEIGHT, OURS, "Initial E→E weight between assemblies, if not w_ee", ge=0
    )
    w_ei: InhibitoryWeight = key(
        "homeostatic", WEIGHT, OURS, "Initial I→E weight; homeostatic gives the target rate"
    )
    w_ie: Real = key(15, WEIGHT, OURS, "E→I weight", ge=0)
    w_ii: Real = key(-4, WEIGHT, OURS, "I→I weight", le=0)
    initial: tuple[Block, ...] = option(
        (), "", "Other initial weights; later ones win", max_length=1000
    )
    delay_exc_ms: Real = option(0, "ms", "Axonal delay of excitatory synapses", ge=0, le=100)
    delay_inh_ms: Real = option(0, "ms", "Axonal delay of inhibitory synapses", ge=0, le=100)


class ExcitatoryStdp(RuleTerms):
    f_plus: Real = key(0.03, WEIGHT, OURS, "Potentiation amplitude f+; 0 freezes E→E", ge=0, le=1e6)
    tau_plus_ms: TimeConstant = key(15, "ms", COMPANION, "Width of potentiation τ+", gt=0)
    tau_minus_ms: TimeConstant = key(30, "ms", COMPANION, "Width of depression τ−", gt=0)
    depression_bias: Real = key(0.0105, "", OURS, "f− = (1 + bias) f+ τ+/τ−", ge=-1, le=1e6)
    w_max: Real = key(15, WEIGHT, PAPER, "Upper bound of E→E weights", gt=0)
    window: Window | None = option(None, "", "The window, as sums of exponentials")

    @model_validator(mode="before")
    @classmethod
    def _without_replaced(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("window") is not None:
            return {name: value for name, value in data.items() if name not in REPLACED_BY_WINDOW}
        return data


class InhibitoryStdp(Section):
    f: Real = key(-0.003, WEIGHT, OURS, "Amplitude f_I; 0 freezes I→E", ge=-1e6, le=0)
    tau_ms: TimeConstant = key(30, "ms", OURS, "Width τ_I", gt=0)
    target_rate_hz: Real = key(8, "Hz", OURS, "Homeostatic excitatory rate", gt=0)
    w_max: Real = key(-7.5, WEIGHT, PAPER, "Strongest I→E weight", lt=0)


class Simulation(Section):
    dt_ms: Real = key(DEFAULT_DT_MS, "ms", COMPANION, "Time step", ge=1e-4)
    seeds: Whole = key(3, "", OURS, "Trials, each with its own network and noise", ge=1)
    first_seed: Whole = key(0, "", OURS, "The seeds count from this one", ge=0, le=10**9)
    checkpoint_s: Real = key(60, "s", OURS, "Wall time between checkpoints", gt=0)


class Recording(Windows, Sampling):
    pass


class Sections(Section):
    """Those that an experiment may override."""

    neuron: NeuronKeys = NeuronKeys()
    drive: Drive = Drive()
    network: Network = Network()
    synapses: Synapses = Synapses()
    excitatory_stdp: ExcitatoryStdp = ExcitatoryStdp()
    inhibitory_stdp: InhibitoryStdp = InhibitoryStdp()
    populations: Named[PopulationKeys] = option({}, "", "By name; the paper's are `exc` and `inh`")
    projections: Named[ProjectionKeys] = option(
        {}, "", "By name; the paper's are `ee`, `ei`, `ie` and `ii`"
    )
    simulation: Simulation = Simulation()
    recording: Recording = Recording()
    transfer: Transfer = Transfer()


class Experiment(Sections):
    """All the keys of one experiment. `resolve` turns them into its model."""

    paper_network: bool = option(True, "", "If false, only what the experiment writes exists")
    units: Units = option("per_area", "", "`per_area`, or `absolute` for pF, nS and pA")
    protocol: tuple[Step, ...] = Field(min_length=1)
    based_on: str | None = option(None, "", "The experiment whose keys this one takes, and changes")
    start_from: str | None = option(None, "", "The experiment whose final state this one continues")
    earlier: "Experiment | None" = option(None, "", "That experiment")

    @property
    def steps(self) -> tuple[Phase | Repeat, ...]:
        """The protocol, with the turns of `each` written out."""
        groups = self.network.group_names()
        return tuple(x.in_turns(groups) if isinstance(x, RepeatKeys) else x for x in self.protocol)

    @property
    def phases(self) -> tuple[Phase, ...]:
        """The protocol, with its repeats written out."""
        return flattened(self.steps)

    @property
    def minutes(self) -> float:
        return sum(phase.minutes for phase in self.phases)


class Sweep(Section):
    experiment: str = key(..., "", OURS, "The experiment that every point starts from")
    vary: dict[str, tuple[Real, ...]] = key(
        ..., "", OURS, "Values by key, such as synapses.w_ie or protocol.1.c_within", min_length=1
    )
    together: tuple[Annotated[tuple[str, ...], Field(min_length=2)], ...] = key(
        (), "", OURS, "Lists of keys under `vary` that change in step, along one axis"
    )
    theories: tuple[TheoryName, ...] = key(("full",), "", OURS, "Theories at each point")
    seeds: Whole = key(0, "", OURS, "Simulated trials at each point; 0 for theory alone", ge=0)
    show: Names = option((), "", "Groups, populations and projections that its figure shows")


class Figures(Section):
    dpi: Whole = key(200, "1/in", OURS, "Resolution of the PNG files", ge=30, le=1200)
    font_size: Real = key(7.5, "pt", OURS, "Size of labels", ge=4, le=14)


class Studies(Section):
    coding_rest_minutes: Real = key(800, "min", OURS, "Time after training in Figure 7", gt=0)
    grid_points: Whole = key(
        9, "", OURS, "Points per axis of the phase diagram and the Fisher maps", ge=2, le=100
    )
    memory_days: Real = key(
        3, "d", OURS, "Time after training in the figure `memory`", gt=0, le=100
    )
    gain_check_s: Real = key(400, "s", OURS, "Spikes per condition in the gain validation", ge=1)
    census_experiments: Whole = key(100, "", OURS, "Experiments in the census", ge=1, le=1000)
    census_seed: Whole = key(7, "", OURS, "Chooses the census's experiments", ge=0, le=10**9)


class Range(Section):
    low: Real = key(..., "", OURS, "Lowest value")
    high: Real = key(..., "", OURS, "Highest value; equal to `low` to hold the key fixed")
    log: bool = key(False, "", OURS, "Sample evenly in the logarithm")
    reason: str = key("", "", OURS, "Why this range")
    start: Real | None = key(None, "", OURS, "Where `calibrate` starts, if not at the default")


class FigureChoices(Section):
    """What a range can be given for besides the keys of a model: the design of one figure."""

    fig2_start: Real = key(1, "", OURS, "Figure 2E's initial weight, over synapses.w_ee", gt=0)
    fig2_minutes: Real = key(130, "min", OURS, "The length of Figure 2E", gt=0)
    fig4_threshold: Real = key(
        0.5, "", OURS, "From 0 at the initial weight to 1 at the trained one", gt=0, lt=1
    )
    fig6_threshold: Real = key(0.5, "", OURS, "The same for Figures 6 and 7", gt=0, lt=1)
    fig6_correlation: Real = key(0.1, "", OURS, "c_within in their training", gt=0, le=1)
    fig6_minutes: Real = key(20, "min", OURS, "The length of their training", gt=0)


class Robustness(Section):
    samples: Whole = key(200, "", OURS, "Admissible samples of the ranges", ge=1, le=100_000)
    trials: Whole = key(6, "", OURS, "Samples that are checked with spikes", ge=1)
    rest_minutes: Real = key(10, "min", OURS, "Time after training in those trials", gt=0)
    ranges: dict[str, Range] = key({}, "", OURS, "By key; `robustness.yaml` has the built-in ones")


class Calibration(Section):
    searches: Whole = key(1, "", OURS, "Searches, each from its own starting point", ge=1, le=1000)
    steps: Whole = key(16, "", OURS, "The most steps that one search tries", ge=1)
    max_inhibitory_rate_hz: Real = key(40, "Hz", OURS, "Highest plausible inhibitory rate", gt=0)
    max_w_ie: Real = key(15, WEIGHT, OURS, "Strongest plausible E→I weight", gt=0)
    max_correlation: Real = key(0.3, "", OURS, "Highest plausible c_within", gt=0, le=1)
    min_contrast: Real = key(1.3, "", OURS, "Least w_AA / w_AB after Figure 4's training", ge=0)
    min_separation: Real = key(1.75, "", OURS, "Least w_AA − w_AB then, over the weights' spread")
    min_reinforcement: Real = key(0.02, "", OURS, "Least share that the rest then adds to w_AA")
    max_training_ratio: Real = key(
        2, "", OURS, "Largest factor between c × minutes of Figures 4 and 6", ge=1
    )
    held: tuple[str, ...] = key(
        ("fig2_start", "fig2_minutes", "fig6_minutes", "inhibitory_stdp.tau_ms"),
        "",
        OURS,
        "Keys of `robustness.ranges` that the search leaves as configured",
    )


class Limits(Section):
    memory_gb: Real = key(32, "GB", OURS, "Refuse a trial estimated to need more", gt=0)
    trial_hours: Real = key(100, "h", OURS, "Refuse a trial estimated to take longer", gt=0)
    jobs: Whole = key(5000, "", OURS, "Refuse an experiment or a sweep with more jobs", ge=1)


class Config(Sections):
    """A validated configuration. Each of its experiments has all sections."""

    results_dir: str = key("results", "", OURS, "Where the workflow writes", min_length=1)
    figures: Figures = Figures()
    studies: Studies = Studies()
    robustness: Robustness = Robustness()
    calibration: Calibration = Calibration()
    limits: Limits = Limits()
    experiments: dict[str, Experiment] = Field(default={})
    sweeps: dict[str, Sweep] = Field(default={})
    _unfit: dict[str, str] = PrivateAttr(default_factory=dict)
    _in_memory: frozenset[str] = PrivateAttr(frozenset())  # this keeps its arrays alive
    _points: dict[str, Any] = PrivateAttr(default_factory=dict)
    _models: dict[str, Model] = PrivateAttr(default_factory=dict)

    def model_dump(self, **options: Any) -> dict[str, Any]:
        """A whole dump notes what its experiments inherit, so that an edit reaches them."""
        dump = super().model_dump(**options)
        if not (options.get("include") or options.get("exclude")):
            dump[INHERITED] = self.model_dump_json(include=set(Sections.model_fields))
        return dump

    @property
    def unfit(self) -> dict[str, str]:
        """Why a built-in entry, such as `sweeps.time_step`, does not fit the other settings."""
        return self._unfit

    @property
    def points(self) -> dict[str, Any]:
        """The points of each sweep."""
        return self._points

    @property
    def models(self) -> dict[str, Model]:
        """Each experiment, as it was resolved when the configuration was loaded."""
        return self._models

    def names(self, section: str) -> list[str]:
        """Of all experiments or sweeps, those that do not fit included."""
        unfit = (each.partition(".") for each in self.unfit)
        return [*getattr(self, section), *(name for kind, _, name in unfit if kind == section)]

    def _entry(self, section: str, name: str) -> Any:
        entries = getattr(self, section)
        if reason := self.unfit.get(f"{section}.{name}"):
            raise ConfigError(f"the built-in {name} does not fit this configuration: {reason}")
        if name not in entries:
            raise ConfigError(f"no {section[:-1]} {name!r}; choose from {', '.join(entries)}")
        return entries[name]

    def experiment(self, name: str) -> Experiment:
        return self._entry("experiments", name)

    def model(self, name: str) -> Model:
        self.experiment(name)
        return self.models[name]

    def sweep(self, name: str) -> Sweep:
        return self._entry("sweeps", name)


def shared_experiment(config: Sections) -> Experiment:
    """The shared sections, as an experiment of one time step."""
    sections = {name: getattr(config, name) for name in Sections.model_fields}
    step = PhaseKeys(minutes=config.simulation.dt_ms / 60_000)
    return Experiment(**sections, protocol=(step,))
