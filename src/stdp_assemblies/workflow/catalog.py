"""The figures, and the results from which the numbers of each one come."""

# A kind of result, and the experiment or sweep. `studies.sources.Sources` opens them.
Need = tuple[str, str]


def _all_of(name: str, *kinds: str) -> list[Need]:
    return [(kind, name) for kind in kinds]


PAPER_FIGURES: dict[str, list[Need]] = {
    "fig1": [],
    "fig2": [
        *_all_of("symmetric_untrained", "trials", "average", "paper", "phase_planes", "transfer"),
        ("first_trial", "single_synapses"),
    ],
    "fig3": [
        *_all_of("potentiating", "average", "paper"),
        *_all_of("frozen_inhibition", "first_trial", "transfer"),
        *_all_of("plastic_inhibition", "first_trial", "transfer"),
        ("sweep", "frozen_rates"),
    ],
    "fig4": [
        *_all_of("asymmetric_trained", "first_trial", "average", "paper", "phase_planes"),
        *_all_of("asymmetric_untrained", "first_trial", "average", "paper"),
    ],
    "fig5": [
        *_all_of("asymmetric_trained", "average", "paper", "transfer"),
        *_all_of("asymmetric_untrained", "average", "paper", "transfer"),
    ],
    "fig6": _all_of(
        "symmetric_trained", "first_trial", "average", "paper", "phase_planes", "transfer"
    ),
    "fig7": [("transfer", "symmetric_trained"), ("transfer", "symmetric_untrained")],
    "figS1": [("transfer", "symmetric_untrained")],
}

FURTHER_FIGURES: dict[str, list[Need]] = {
    "theories": [
        *_all_of("asymmetric_trained", "average", "paper", "all_paths", "full"),
        ("sweep", "correlation"),
    ],
    "phase_diagram": [
        ("theory_map", "phase_grid"),
        ("sweep", "separate_points"),
        ("sweep", "overlapping_points"),
    ],
    "fisher_map": [("theory_map", "fisher_grid")],
}

# Grids of predictions. They are jobs of their own, which no change to the simulator makes stale.
THEORY_MAPS: dict[str, list[Need]] = {
    "phase_grid": [("transfer", "separate_inputs"), ("transfer", "overlapping_inputs")],
    "fisher_grid": [("transfer", "symmetric_trained")],
}

_EVERY_SOURCE = ("average", "paper", "all_paths", "full")
ERROR_TABLE: list[Need] = [
    *(
        need
        for name in ("asymmetric_trained", "symmetric_trained", "held_out", "into_the_bounds")
        for need in _all_of(name, *_EVERY_SOURCE)
    ),
    *_all_of("asymmetric_untrained", *_EVERY_SOURCE),
    ("sweep", "correlation"),
    ("sweep", "held_out_correlation"),
    ("sweep", "time_step"),
]

FIGURES = PAPER_FIGURES | FURTHER_FIGURES


def summary(experiment: str) -> list[Need]:
    return _all_of(experiment, "first_trial", *_EVERY_SOURCE)
