"""Conductances, jumps, rise times, adaptation and Poisson drive, against closed forms."""

import numpy as np
import pytest
from helpers import config_with
from matplotlib import pyplot
from scipy import integrate, stats

from stdp_assemblies import (
    StdpAssembliesError,
    load_config,
    neuron_response,
    plot,
    predict,
    simulate,
)
from stdp_assemblies.errors import ConfigError, ConfigWarning, SimulationWarning
from stdp_assemblies.simulation import parts

C, G_LEAK, REST, DT = 200, 10, -60, 0.1
PASSIVE = {"model": "lif", "capacitance": C, "g_leak": G_LEAK, "v_leak": REST, "v_reset": REST}
PASSIVE |= {"v_spike": 500, "refractory_ms": 0}
SPIKE_MS = 400  # by then the first voltage has decayed


def cells(size=1, neuron=None, drive=None, **sections):
    own = {"size": size, "neuron": PASSIVE | (neuron or {}), "drive": drive or {}}
    return {
        "paper_network": False,
        "units": "absolute",
        "populations.cell": own,
        "recording.voltages": [*range(min(size, 100))],
    } | sections


def hearing(synapse, times_ms=(SPIKE_MS,), **keys):
    spikes = {"neuron": [0] * len(times_ms), "time_ms": [*times_ms]}
    source = {"size": 1, "neuron": {"model": "given"}, "spikes": spikes}
    projection = {"pre": "source", "post": "cell", "p": 1} | synapse
    return cells(**keys) | {"populations.source": source, "projections.input": projection}


def run(seconds, sections, phase=None):
    return simulate(config_with(seconds, phase, **sections), "x")


def response(synapse):
    """The voltage at the end of each step after the one in which the spike arrives."""
    return run(0.46, hearing(synapse)).voltage.values[round(SPIKE_MS / DT) + 1 :, 0].astype(float)


def time_course(t, tau, rise):
    if rise == tau:
        return t / tau * np.exp(-t / tau)
    return tau / (tau - rise) * (np.exp(-t / tau) - (np.exp(-t / rise) if rise else 0))


@pytest.mark.parametrize("rise", [0, 0.02, 1, 5])
@pytest.mark.parametrize(("w", "reversal"), [(300, None), (-300, None), (8, 0), (90, -80)])
def test_one_spike_moves_the_voltage_as_the_equation_does(w, reversal, rise):
    found = response({"w": w, "reversal": reversal, "tau_ms": 5, "rise_ms": rise})

    def change(t, v):
        force = 1 if reversal is None else reversal - v
        return (G_LEAK * (REST - v) + w * time_course(t, 5, rise) * force) / C

    times = DT * np.arange(1, found.size + 1)
    exact = integrate.solve_ivp(change, (0, times[-1]), [REST], t_eval=times, rtol=1e-9).y[0]
    np.testing.assert_allclose(found, exact, atol=0.004 * abs(exact - REST).max())


@pytest.mark.parametrize("rise", [0, 1e-9, 0.5, 2])
def test_the_area_does_not_depend_on_the_rise(rise):
    """Without a leak, the voltage ends at the charge over the capacitance."""
    neuron = {"g_leak": 1e-9, "v_spike": 1, "v_reset": 0.999, "v_leak": 0}
    trial = run(0.06, hearing({"w": -100, "tau_ms": 2, "rise_ms": rise}, [1], neuron=neuron))
    assert float(trial.voltage[-1, 0] - trial.voltage[0, 0]) == pytest.approx(-200 / C, rel=1e-4)


@pytest.mark.parametrize("w", [3e3, 1e4, 1e6, 1e12])
@pytest.mark.parametrize("reversal", [0, -80])
def test_a_huge_conductance_holds_the_voltage_at_its_equilibrium_and_warns(w, reversal):
    with pytest.warns(
        SimulationWarning, match=r"dt_ms = 0.1 is long for the conductances onto cell"
    ):
        found = response({"w": w, "reversal": reversal, "tau_ms": 1e6})[:20]
    end = (G_LEAK * REST + w * reversal) / (G_LEAK + w)
    exact = end + (REST - end) * np.exp(-(G_LEAK + w) / C * DT * np.arange(1, 21))
    np.testing.assert_allclose(found, exact, atol=0.004 * abs(end - REST))
    assert found[-1] == pytest.approx(end, abs=2e-3)


def test_a_jump_has_its_size_in_mv_and_is_lost_in_the_refractory_time():
    neuron = {"v_spike": -50, "refractory_ms": 2}
    jumps = {"w": 3, "tau_ms": 0, "delay_ms": 1}
    sections = hearing(jumps, [400, 400.1, 401, 402, 402.1, 402.2], neuron=neuron)
    trial = run(0.41, sections | {"network.epsilon": 2})
    v = trial.voltage.values[4010:, 0]
    assert v[:3] == pytest.approx([REST, REST + 6, -50], abs=1e-3)
    assert trial.spike_time[trial.spike_neuron == 0].values == pytest.approx([0.4012])
    assert v[3:24] == pytest.approx([REST] * 20 + [REST + 6], abs=1e-3)


def test_adaptation_below_the_threshold_adds_to_the_leak():
    adaptation = {"a": 30, "tau_ms": 50}
    inputs = {"inputs": [{"to": "cell", "mu": 400}]}
    sections = cells(neuron={"adaptation": adaptation, "v_spike": -30})
    trial = run(1, sections | {"protocol": [{"seconds": 1}, {"seconds": 0.4, **inputs}]})
    found, times = trial.voltage.values[10_000:, 0] - REST, DT * np.arange(1, 4001)

    def change(t, state):
        v, z = state
        return (400 - G_LEAK * v - z) / C, (30 * v - z) / 50

    exact = integrate.solve_ivp(change, (0, 400), [0, 0], t_eval=times, rtol=1e-9).y[0]
    assert exact.max() > 1.5 * exact[-1]
    np.testing.assert_allclose(found, exact, atol=0.08)
    assert found[-1] == pytest.approx(400 / (G_LEAK + 30), rel=1e-4)


def test_adaptation_at_spikes_sets_the_rate_of_a_neuron_without_leak():
    """In each interval, the input's charge pays for the reset and for the area b · τ."""
    neuron = {"g_leak": 1e-9, "v_spike": -50, "adaptation": {"b": 40, "tau_ms": 100}}
    intervals = np.diff(run(3, cells(neuron=neuron, drive={"mu": 200})).spike_time) * 1000
    assert intervals[0] < 15
    assert intervals[-30:].mean() == pytest.approx((C * 10 + 40 * 100) / 200, abs=DT)


def counted(rate_hz, phase=None, **sections):
    """Each neuron's spikes in each step, from the jumps of its voltage."""
    w = 1 / (1 + rate_hz / 1e4)
    drive = {"poisson": {"rate_hz": rate_hz, "w": w, "tau_ms": 0}}
    v = run(0.5, cells(100, drive=drive, **sections), phase).voltage.values.astype(float)
    counts = (np.diff(v, axis=0) + DT * G_LEAK / C * (v[:-1] - REST))[2000:] / w
    np.testing.assert_allclose(counts, counts.round(), atol=0.2)
    return counts.round().astype(int)


@pytest.mark.parametrize("mean", [0.01, 0.45, 2, 30, 1000])
def test_the_spikes_of_a_step_have_a_poisson_distribution(mean):
    counts = counted(mean * 1e4)
    shares = [1e-4, 1e-3, *np.arange(1, 20) / 20, 0.999, 0.9999]
    ends = np.unique(stats.poisson.ppf(shares, mean))
    expected = np.diff([0, *stats.poisson.cdf(ends, mean), 1]) * counts.size
    found = np.bincount(np.searchsorted(ends, counts.ravel()), minlength=expected.size)
    assert stats.chisquare(found, expected).pvalue > 1e-3
    scores = (counts - mean) / mean**0.5
    for products in (scores[1:] * scores[:-1], scores[:, 1:] * scores[:, :-1]):
        assert abs(products.mean()) < 4 / products.size**0.5
    assert scores.sum(axis=1).var() == pytest.approx(100, rel=0.1)


def test_inputs_add_to_the_rates_of_their_groups_and_leave_the_others_alone():
    groups = {"low": {"of": "cell", "size": 70}, "odd": {"of": "cell"}}
    groups["odd"]["neurons"] = [*range(1, 100, 2)]
    inputs = [{"to": "low", "poisson_hz": 3000}, {"to": "odd", "poisson_hz": 4000}]
    counts = counted(5000, {"inputs": inputs}, **{"network.groups": groups})
    neuron = np.arange(100)
    means = 0.5 + 0.3 * (neuron < 70) + 0.4 * (neuron % 2)
    assert (abs(counts.mean(axis=0) - means) < 4 * np.sqrt(means / len(counts))).all()
    np.testing.assert_array_equal(counts[:, 70::2], counted(5000)[:, 70::2])


@pytest.mark.parametrize("rise", [0, 2])
def test_a_poisson_current_gives_campbells_mean_and_variance(rise):
    poisson = {"rate_hz": 20_000, "w": -4, "tau_ms": 5, "rise_ms": rise}
    v = run(4, cells(100, drive={"poisson": poisson})).voltage.values[2000:].astype(float)
    omega = np.linspace(0, 50, 500_001)
    power = 1 / np.prod([1 + (omega * tau) ** 2 for tau in (C / G_LEAK, 5, rise)], axis=0)
    area = -4 * 5 / G_LEAK
    assert v.mean() - REST == pytest.approx(20 * area, rel=0.002)
    assert v.var() == pytest.approx(20 * area**2 * np.trapezoid(power, omega) / np.pi, rel=0.04)


def test_a_model_compiles_only_the_mechanisms_that_it_has(monkeypatch):
    for module, name in (
        (parts.poisson_drive, "receive_poisson_spikes"),
        (parts.extended, "integrate_extended"),
        (parts.adaptation, "adapt_at_spikes"),
        (parts.deferred, "step_deferred"),
        (parts, "draw_noise"),
    ):
        monkeypatch.setattr(module, name, lambda name=name: pytest.fail(name))
    run(0.01, hearing({"w": 1, "tau_ms": 0}, [1]))
    with pytest.raises(pytest.fail.Exception, match="integrate_extended"):
        run(0.01, hearing({"w": 1, "reversal": 0}, [1]))


def test_weights_are_labelled_with_the_unit_of_their_synapse():
    sections = hearing({"w": {"uniform": [0, 1]}, "reversal": 0}, [1], size=5)
    assert run(0.01, sections).w_projection.units == "nS"
    jumps = sections["projections.input"] | {"reversal": None, "tau_ms": 0}
    trial = run(0.01, sections | {"projections.jumps": jumps})
    assert (trial.weights_input.units, trial.weights_jumps.units) == ("nS", "mV")
    assert trial.w_projection.units == "nS or mV"
    figure = plot(trial)
    labels = " ".join(each.get_xlabel() + each.get_ylabel() for each in figure.axes)
    pyplot.close(figure)
    assert "(nS)" in labels
    assert "pA" not in labels


def test_a_population_overrides_single_keys_and_the_decay_follows_the_reversal():
    sections = hearing({"w": 1, "reversal": -80}, [1], drive={"poisson": {"w": 2}})
    sections |= {
        "drive.poisson": {"rate_hz": 9, "reversal": 0},
        "populations.cell.neuron.v_spike": -50,
    }
    circuit = config_with(**sections).model("x").circuit
    drive = circuit.population("cell").drive.poisson
    assert (drive.rate_hz, drive.w, drive.reversal, drive.tau_ms) == (9, 2, 0, 2)
    assert circuit.projection("input").synapse.tau_ms == 10


MECHANISMS = {
    "projections.ie.reversal": {"projections.ie": {"reversal": 0, "w": 0.1}},
    "projections.ie.tau_ms": {"projections.ie.tau_ms": 0},
    "projections.ie.rise_ms": {"projections.ie.rise_ms": 1},
    "neuron.adaptation.b": {"neuron.adaptation.b": 0.1},
    "drive.poisson.rate_hz": {"drive.poisson": {"rate_hz": 100, "w": 1}},
}


@pytest.mark.slow
@pytest.mark.parametrize("key", MECHANISMS)
def test_a_theory_follows_a_mechanism_or_refuses_it_by_name(key):
    config = config_with(0.1, **MECHANISMS[key])
    refusing = ["paper"] if key.endswith(("rise_ms", ".b")) else ["paper", "synapses"]
    for theory in refusing:
        with pytest.raises(StdpAssembliesError, match=rf"theory '{theory}' does not cover .*{key}"):
            predict(config, "x", theory)
    rate = predict(config, "x", "all_paths").rate_exc[0].item()
    assert rate == pytest.approx(8, rel=0.04)  # the weight `homeostatic` knows the mechanism too


def test_the_response_of_one_neuron_refuses_adaptation():
    with pytest.raises(StdpAssembliesError, match=r"neuron\.adaptation"):
        neuron_response(load_config(overrides={"neuron.adaptation.a": 0.01}), [0])


POISSON_TARGET = {"populations.inh.neuron": {"model": "poisson", "gain": 1}}


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"projections.ii.reversal": -80}, r"w_ii.*never negative"),
        ({"projections.ei": {"reversal": -80, "w": 1}}, r"w_max.*never negative"),
        ({"projections.ei.reversal": -80}, r"w_ei.*only for currents"),
        ({"projections.ie": {"reversal": 0, "tau_ms": 0}}, r"ie\.reversal.*voltage jumps"),
        ({"projections.ie.rise_ms": 3}, r"ie\.rise_ms.*longer than the decay"),
        ({"projections.ie": {"rise_ms": 1, "tau_ms": 0}}, r"ie\.rise_ms.*a jump has none"),
        ({"projections.ie.tau_ms": 0} | POISSON_TARGET, r"ie\.tau_ms.*need a voltage"),
        ({"drive.poisson": {"w": -1, "reversal": 0}}, r"poisson\.w.*never negative"),
        ({"drive.poisson": {"w": 1, "tau_ms": 0.1}}, r"too coarse for drive\.poisson\.tau_ms"),
        ({"neuron.adaptation.a": -1}, r"adaptation\.a.*runs away"),
        ({"neuron.adaptation.a": 100}, r"adaptation\.a.*too strong for simulation\.dt_ms"),
    ],
)
def test_a_mistake_is_named(sections, message):
    with pytest.raises(ConfigError, match=message):
        config_with(**sections)


@pytest.mark.parametrize(
    ("sections", "phase", "message"),
    [
        ({"drive.poisson.rate_hz": 9}, None, r"rate_hz has no effect, because drive\.poisson\.w"),
        ({"drive.poisson.w": 9}, None, r"w has no effect, because drive\.poisson\.rate_hz"),
        ({}, {"inputs": [{"to": "A", "poisson_hz": 9}]}, r"poisson_hz has no effect, because"),
        ({"neuron.adaptation.tau_ms": 9}, None, r"tau_ms has no effect, because `a` and `b`"),
    ],
)
def test_a_key_without_effect_is_named(sections, phase, message):
    with pytest.warns(ConfigWarning, match=message):
        config_with(1, phase, **sections)


def test_learned_currents_do_not_go_on_as_conductances():
    first = {"synapses.w_ei": -1, "protocol": [{"seconds": 1}]}
    later = first | {"start_from": "first", "projections.ee.reversal": 0}
    with pytest.raises(ConfigError, match="weights of ee are in another unit"):
        load_config(overrides={"experiments": {"first": first, "later": later}})
