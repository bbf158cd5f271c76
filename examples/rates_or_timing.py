"""Train assemblies by rates and by timing, and draw rates_or_timing.png. It takes some minutes."""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

from stdp_assemblies import cross_covariance, load_config, mean_weight, neurons_of, simulate

REST_MINUTES, WINDOW_S = 10, 100
FROM_RATES = {
    "based_on": "example_litwin_kumar",
    "protocol.3.minutes": REST_MINUTES,
    "recording": {"interval_minutes": 0.5, "snapshot_minutes": 20, "window_s": WINDOW_S},
}
# The experiment, and three of its assemblies.
ROUTES = {
    "From rates": ("from_rates", ["pattern 1", "pattern 2", "pattern 3"]),
    "From timing": ("example_from_timing", ["A", "B", "C"]),
}
TITLES = ["Training", "Three assemblies at rest", "Coincidences at rest", "Weights at rest"]
ACROSS = ["Time (min)", "Time (s)", "Lag (ms)", "Time since training (min)"]
UP = ["Weight / initial weight", "Rate (Hz)", "Above chance (%)", "Change (%)"]


def draw_rates(axes, trial, members):
    """In the last window, in bins of half a second. It returns their mean."""
    edges, means = float(trial.window_start[-1]) + np.arange(0, WINDOW_S + 0.1, 0.5), []
    for (name, neurons), colour in zip(members.items(), ["k", "C2", "C4"], strict=True):
        times = trial.spike_time[np.isin(trial.spike_neuron, neurons)]
        rates = np.histogram(times, edges)[0] / 0.5 / len(neurons)
        axes.stairs(rates, edges - edges[0], baseline=None, color=colour, linewidth=0.7, label=name)
        means.append(rates.mean())
    axes.set_ylim(0, 1.2 * max(10, axes.get_ylim()[1]))
    axes.legend(loc="upper center", ncols=3, fontsize="x-small", handlelength=1, columnspacing=1)
    return np.mean(means)


if __name__ == "__main__":
    config = load_config(overrides={"experiments.from_rates": FROM_RATES})
    figure, panels = plt.subplots(2, 4, figsize=(11.5, 5), layout="constrained", sharex="col")
    for (route, (name, groups)), row in zip(ROUTES.items(), panels, strict=True):
        trial, (forming, firing, together, lasting) = simulate(config, name), row
        trained = float(trial.time[-1]) - REST_MINUTES
        rate = draw_rates(firing, trial, {each: neurons_of(trial, each) for each in groups})
        for label, targets in ("within", groups), ("between", [*groups[1:], groups[0]]):
            pairs = [*zip(groups, targets, strict=True)]
            w = xr.concat([mean_weight(trial, *each) for each in pairs], "pair").mean("pair")
            early, late = w[w.time <= trained + 1e-6], w[w.time >= trained - 1e-6]
            covariance = sum(cross_covariance(trial, *each)[-1] for each in pairs) / len(pairs)
            smooth = covariance.rolling(lag=3, center=True).mean() / rate**2
            forming.plot(early.time, early / early[0], label=label)
            together.plot(smooth.lag, 100 * smooth)
            lasting.plot(late.time - trained, 100 * (late / late[0] - 1))
            print(f"{route}, {label}: {early[-1] / w[0]:.3f}, then {late[-1] / late[0] - 1:+.2%}")
        for axes, label in zip(row, [f"{route}\n{UP[0]}", *UP[1:]], strict=True):
            axes.set(ylabel=label)
    for top, bottom, title, label in zip(*panels, TITLES, ACROSS, strict=True):
        top.set(title=title)
        bottom.set(xlabel=label)
    panels[0, 0].legend(title="Assemblies", loc="center right")
    figure.savefig("rates_or_timing.png", dpi=150)
