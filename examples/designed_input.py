"""Find the pulses of designed_input.yaml with `predict` alone. It takes about 20 seconds."""

from collections.abc import Sequence

from scipy.optimize import least_squares

from stdp_assemblies import load_config, predict

PULSES = {"shape": "pulses", "hz": 5, "width_ms": 15}
WANTED = {("A", "B"): 7, ("B", "A"): 4.5}  # mean weights, by their source and their target


def errors(values: Sequence[float]) -> list[float]:
    """How far the weights end from the wanted ones, for pulses of this height and lag."""
    mu, lag_ms = values
    inputs = [
        {"to": "A", "mu": mu, "wave": PULSES},
        {"to": "B", "mu": mu, "wave": PULSES, "lag_ms": lag_ms},
    ]
    design = {"protocol": [{"minutes": 4, "inputs": inputs}]}
    config = load_config(overrides={"experiments": {"design": design}})
    weights = predict(config, "design", "all_paths").w_group.isel(time=-1)
    return [weights.sel(pre=pre, post=post).item() - w for (pre, post), w in WANTED.items()]


if __name__ == "__main__":
    fit = least_squares(errors, [1.5, 5], bounds=([0, 0], [3, 20]), diff_step=0.01, xtol=0.01)
    print("mu = {:.2f}, lag_ms = {:.1f}".format(*fit.x))
