"""The experiments and sweeps that the figures read. A user's file adds to them or changes them."""

from typing import Any

_TRAINING = {"minutes": 20, "c_within": 0.1, "c_between": 0}
_TRAINED = [{"minutes": 10}, _TRAINING, {"minutes": 100}]
_UNTRAINED = [{"minutes": 10}, {"minutes": 20}, {"minutes": 100}]
_SYMMETRIC = {"network": {"symmetry": 0.4}, "excitatory_stdp": {"depression_bias": 0.0085}}
_ONE_SEED = {"simulation": {"seeds": 1}}
_STRONG_AND_FIXED = {
    **_ONE_SEED,
    "network": {"symmetry": 0.4},
    "excitatory_stdp": {"f_plus": 0, "w_max": 15},
    "recording": {"interval_minutes": 0.05, "window_s": 2},
}
_ANOTHER_NETWORK = {
    "network": {"n_exc": 1500, "assemblies": 4},
    "synapses": {"w_ie": 22},
    "inhibitory_stdp": {"target_rate_hz": 10},
}
_CORRELATIONS = {"protocol.1.c_within": [0.05, 0.1, 0.2]}
_ALL_THEORIES = ["paper", "all_paths", "full"]

EXPERIMENTS: dict[str, dict[str, Any]] = {
    "asymmetric_trained": {"protocol": _TRAINED},
    "asymmetric_untrained": {"protocol": _UNTRAINED},
    "symmetric_trained": {**_SYMMETRIC, "protocol": _TRAINED},
    "symmetric_untrained": {**_SYMMETRIC, "protocol": _UNTRAINED},
    "single_synapses": {
        **_SYMMETRIC,
        **_ONE_SEED,
        "recording": {"interval_minutes": 0.0001},
        "protocol": [{"minutes": 0.05}],
    },
    "potentiating": {
        "network": {"symmetry": 0.4},
        "synapses": {"w_ee": 10},
        "excitatory_stdp": {"depression_bias": 0.0085, "w_max": 15},
        "protocol": [{"minutes": 45}],
    },
    "frozen_inhibition": {
        **_STRONG_AND_FIXED,
        "synapses": {"w_ee": 14, "w_ei": -1.3},
        "inhibitory_stdp": {"f": 0, "w_max": -7.5},
        "protocol": [{"minutes": 0.1}],
    },
    "plastic_inhibition": {
        **_STRONG_AND_FIXED,
        "synapses": {"w_ee": 14},
        "protocol": [{"minutes": 1}],
    },
    "training_alone": {"protocol": [{"minutes": 2}, _TRAINING]},
    "separate_inputs": {"protocol": [_TRAINING, {"minutes": 10}]},
    "overlapping_inputs": {"protocol": [_TRAINING | {"c_between": 0.06}, {"minutes": 10}]},
    # Only the target `validation` runs these.
    "held_out": {
        **_ONE_SEED,
        **_ANOTHER_NETWORK,
        "protocol": _TRAINED,
    },
    "held_out_training": {
        **_ANOTHER_NETWORK,
        "protocol": [{"minutes": 2}, _TRAINING],
    },
    "into_the_bounds": {
        **_SYMMETRIC,
        **_ONE_SEED,
        "recording": {"interval_minutes": 2},
        "protocol": [{"minutes": 10}, _TRAINING | {"c_within": 0.2}, {"minutes": 400}],
    },
}

SWEEPS: dict[str, dict[str, Any]] = {
    "frozen_rates": {
        "experiment": "frozen_inhibition",
        "vary": {"synapses.w_ee": [4, 7, 10, 12, 13.5]},
        "theories": [],
        "seeds": 1,
    },
    "correlation": {
        "experiment": "training_alone",
        "vary": _CORRELATIONS,
        "theories": _ALL_THEORIES,
        "seeds": 3,
    },
    "separate_points": {
        "experiment": "separate_inputs",
        "vary": {"protocol.0.c_within": [0.1, 0.2], "protocol.0.minutes": [3, 8, 16]},
        "theories": [],
        "seeds": 1,
    },
    "overlapping_points": {
        "experiment": "overlapping_inputs",
        "vary": {"protocol.0.c_within": [0.2], "protocol.0.minutes": [3, 9, 28]},
        "theories": [],
        "seeds": 1,
    },
    # Only the target `validation` runs these.
    "held_out_correlation": {
        "experiment": "held_out_training",
        "vary": _CORRELATIONS,
        "theories": _ALL_THEORIES,
        "seeds": 3,
    },
    "time_step": {
        "experiment": "training_alone",
        "vary": {"simulation.dt_ms": [0.05, 0.1]},
        "theories": [],
        "seeds": 3,
    },
}
