"""Every configuration key, with its type, range, default, unit and origin."""

from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PrivateAttr, WrapValidator
from pydantic_core import PydanticCustomError

from stdp_assemblies.errors import ConfigError

TheoryName = Literal["paper", "all_paths", "full"]
THEORIES: tuple[TheoryName, ...] = get_args(TheoryName)
# Synapses index their targets with 16 bits.
MAX_POPULATION = 65_000

# Minus sign, hyphen, non-breaking hyphen and en dash, as pasted from a PDF.
_DASHES = dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2013"), "-")


def parse_number(value: Any) -> Any:
    """Turn text into the number that it spells; leave the rest for Pydantic to refuse."""
    if isinstance(value, bool):
        raise PydanticCustomError("float_type", "Input should be a number")
    if isinstance(value, str):
        text = value.translate(_DASHES).strip().lower()
        try:
            value = float(text.replace(".nan", "nan").replace(".inf", "inf"))
        except ValueError:
            return value
    return value + 0.0 if isinstance(value, float) else value  # -0.0 becomes 0.0


def _or_homeostatic(value: Any, as_number: Any) -> Any:
    if isinstance(value, str) and value.strip().lower() == "homeostatic":
        return "homeostatic"
    try:
        return as_number(value)
    except ValueError:
        raise PydanticCustomError(
            "inhibitory_weight",
            "inhibitory weights are negative: give a number of at most 0, or 'homeostatic'",
        ) from None


Real = Annotated[float, BeforeValidator(parse_number)]
TimeConstant = Annotated[Real, Field(le=1e6)]
Whole = Annotated[int, BeforeValidator(parse_number)]
InhibitoryWeight = Annotated[
    Annotated[Real, Field(le=0)] | Literal["homeostatic"], WrapValidator(_or_homeostatic)
]

PAPER, COMPANION, OURS = "paper", "companion", "ours"
WEIGHT = "ε µA/cm²"


def key(default: Any, unit: str, origin: str, meaning: str, **limits: Any) -> Any:
    extra: dict[str, Any] = {"unit": unit, "origin": origin}
    return Field(default, description=meaning, json_schema_extra=extra, **limits)


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True
    )


class Neuron(Section):
    capacitance: Real = key(1, "µF/cm²", PAPER, "Membrane capacitance C", gt=0)
    g_leak: Real = key(0.1, "mS/cm²", PAPER, "Leak conductance g_L", gt=0)
    v_leak: Real = key(-72, "mV", PAPER, "Leak reversal potential V_L", ge=-500, le=500)
    slope: Real = key(1.4, "mV", PAPER, "Spike steepness Δ", gt=0)
    v_soft_threshold: Real = key(-48, "mV", PAPER, "Spike initiation V_T", ge=-500, le=500)
    v_spike: Real = key(30, "mV", PAPER, "Voltage at which a spike is counted", ge=-500, le=500)
    v_reset: Real = key(-72, "mV", PAPER, "Voltage after a spike", ge=-500, le=500)
    refractory_ms: Real = key(2, "ms", PAPER, "Time held at the reset", ge=0, le=1000)


class Drive(Section):
    mu: Real = key(1, "µA/cm²", PAPER, "Mean external input", ge=-1e4, le=1e4)
    sigma: Real = key(9, "mV", PAPER, "Standard deviation of the passive voltage", gt=0, le=500)


class Network(Section):
    n_exc: Whole = key(1500, "", PAPER, "Excitatory neurons", ge=2, le=10**12)
    n_inh: Whole = key(300, "", PAPER, "Inhibitory neurons", ge=1, le=10**12)
    assemblies: Whole = key(3, "", PAPER, "Equal groups of excitatory neurons, M", ge=1)
    symmetry: Real = key(0, "", PAPER, "Symmetric share Ω of E→E connections", ge=0, le=1)
    p_ee: Real = key(0.15, "", PAPER, "Connection probability E→E, p0", gt=0, le=1)
    p_ei: Real = key(0.4, "", PAPER, "Connection probability I→E", ge=0, le=1)
    p_ie: Real = key(0.4, "", PAPER, "Connection probability E→I", ge=0, le=1)
    p_ii: Real = key(0.4, "", PAPER, "Connection probability I→I", ge=0, le=1)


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


class ExcitatoryStdp(Section):
    f_plus: Real = key(0.03, WEIGHT, OURS, "Potentiation amplitude f+; 0 freezes E→E", ge=0, le=1e6)
    tau_plus_ms: TimeConstant = key(15, "ms", COMPANION, "Width of potentiation τ+", gt=0)
    tau_minus_ms: TimeConstant = key(30, "ms", COMPANION, "Width of depression τ−", gt=0)
    depression_bias: Real = key(0.0105, "", OURS, "f− = (1 + bias) f+ τ+/τ−", ge=-1, le=1e6)
    w_max: Real = key(15, WEIGHT, PAPER, "Upper bound of E→E weights", gt=0)


class InhibitoryStdp(Section):
    f: Real = key(-0.003, WEIGHT, OURS, "Amplitude f_I; 0 freezes I→E", ge=-1e6, le=0)
    tau_ms: TimeConstant = key(30, "ms", OURS, "Width τ_I", gt=0)
    target_rate_hz: Real = key(8, "Hz", OURS, "Homeostatic excitatory rate", gt=0)
    w_max: Real = key(-7.5, WEIGHT, PAPER, "Strongest I→E weight", lt=0)


class Simulation(Section):
    dt_ms: Real = key(0.1, "ms", COMPANION, "Time step", ge=1e-4)
    seeds: Whole = key(3, "", OURS, "Trials, each with its own network and noise", ge=1)
    first_seed: Whole = key(0, "", OURS, "The seeds count from this one", ge=0, le=10**9)
    checkpoint_s: Real = key(60, "s", OURS, "Wall time between checkpoints", gt=0)


class Recording(Section):
    interval_minutes: Real = key(0.5, "min", OURS, "Spacing of the time courses", ge=1e-6)
    window_s: Real = key(
        60, "s", OURS, "Spikes are kept from this last part of each phase", gt=0, le=1e9
    )
    max_window_spikes: Whole = key(
        2_000_000, "", OURS, "A window ends early once it holds this many", ge=1
    )


class Transfer(Section):
    min_rate_hz: Real = key(0.05, "Hz", OURS, "Lowest rate in the single-neuron table", ge=1e-6)
    max_rate_hz: Real = key(150, "Hz", OURS, "Highest rate in the table", gt=0)
    frequencies: Whole = key(256, "", OURS, "Frequencies from 0 to 5 kHz", ge=64, le=4096)


class Phase(Section):
    minutes: Real = key(..., "min", OURS, "Duration", gt=0, le=1e9)
    c_within: Real = key(0, "", OURS, "Input correlation within an assembly", ge=0, le=1)
    c_between: Real = key(0, "", OURS, "Input correlation between assemblies", ge=0, le=1)


class Model(Section):
    """The sections that an experiment may override."""

    neuron: Neuron = Neuron()
    drive: Drive = Drive()
    network: Network = Network()
    synapses: Synapses = Synapses()
    excitatory_stdp: ExcitatoryStdp = ExcitatoryStdp()
    inhibitory_stdp: InhibitoryStdp = InhibitoryStdp()
    simulation: Simulation = Simulation()
    recording: Recording = Recording()
    transfer: Transfer = Transfer()


class Experiment(Model):
    """A complete model and the protocol that it runs."""

    protocol: tuple[Phase, ...] = Field(min_length=1)


class Sweep(Section):
    experiment: str = key(..., "", OURS, "The experiment that every point starts from")
    vary: dict[str, tuple[Real, ...]] = key(
        ..., "", OURS, "Values by key, such as synapses.w_ie or protocol.1.c_within", min_length=1
    )
    together: tuple[Annotated[tuple[str, ...], Field(min_length=2)], ...] = key(
        (), "", OURS, "Lists of keys under `vary` that change in step, along one axis"
    )
    theories: tuple[TheoryName, ...] = key(("all_paths",), "", OURS, "Theories at each point")
    seeds: Whole = key(0, "", OURS, "Simulated trials at each point; 0 for theory alone", ge=0)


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


class Range(Section):
    low: Real = key(..., "", OURS, "Lowest value")
    high: Real = key(..., "", OURS, "Highest value; equal to `low` to hold the key fixed")
    log: bool = key(False, "", OURS, "Sample evenly in the logarithm")
    reason: str = key("", "", OURS, "Why this range")


class Robustness(Section):
    samples: Whole = key(200, "", OURS, "Admissible samples of the ranges", ge=1, le=100_000)
    trials: Whole = key(6, "", OURS, "Samples that are checked with spikes", ge=1)
    rest_minutes: Real = key(10, "min", OURS, "Time after training in those trials", gt=0)
    ranges: dict[str, Range] = key({}, "", OURS, "By key; `robustness.yaml` has the built-in ones")


class Limits(Section):
    memory_gb: Real = key(32, "GB", OURS, "Refuse a trial estimated to need more", gt=0)
    trial_hours: Real = key(100, "h", OURS, "Refuse a trial estimated to take longer", gt=0)
    jobs: Whole = key(5000, "", OURS, "Refuse an experiment or a sweep with more jobs", ge=1)


class Config(Model):
    """A validated configuration. Each of its experiments is a complete model."""

    results_dir: str = key("results", "", OURS, "Where the workflow writes", min_length=1)
    figures: Figures = Figures()
    studies: Studies = Studies()
    robustness: Robustness = Robustness()
    limits: Limits = Limits()
    experiments: dict[str, Experiment] = {}
    sweeps: dict[str, Sweep] = {}
    _unfit: dict[str, str] = PrivateAttr(default_factory=dict)
    _points: dict[str, Any] = PrivateAttr(default_factory=dict)

    @property
    def unfit(self) -> dict[str, str]:
        """Why a built-in entry, such as `sweeps.time_step`, does not fit the other settings."""
        return self._unfit

    @property
    def points(self) -> dict[str, Any]:
        """The points of each sweep."""
        return self._points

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

    def sweep(self, name: str) -> Sweep:
        return self._entry("sweeps", name)
