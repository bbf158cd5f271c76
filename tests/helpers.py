"""Small models for tests."""

from stdp_assemblies import load_config, simulate

UNCOUPLED = {"w_ee": 0, "w_ei": 0, "w_ie": 0, "w_ii": 0}
FROZEN = {"excitatory_stdp": {"f_plus": 0}, "inhibitory_stdp": {"f": 0}}
SMALL = {"n_exc": 60, "n_inh": 12, "p_ee": 0.5}


def config_with(seconds=1, phase=None, **sections):
    """A configuration whose experiment "x" has these sections and, by default, one phase."""
    protocol = [{"minutes": seconds / 60, **(phase or {})}]
    return load_config(overrides={"experiments": {"x": {"protocol": protocol, **sections}}})


def experiment_with(*arguments, **sections):
    return config_with(*arguments, **sections).experiment("x")


def run(seconds, phase=None, seed=0, **sections):
    return simulate(config_with(seconds, phase, **sections), "x", seed)
