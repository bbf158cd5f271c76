"""What eight overlapping groups cost, against the paper's three assemblies."""

import statistics
import time

from networks import EXPERIMENT, config_of

from stdp_assemblies import predict, simulate

GROUPS = {
    "three assemblies": {},
    "eight in a row": {f"g{k}": {"first": 170 * k, "size": 300} for k in range(8)},
    "eight at random": {f"g{k}": {"random": 300} for k in range(8)},
}


def config_with(groups, minutes):
    """`minutes` are those before, of and after training."""
    inputs = (
        {"inputs": [{"to": name, "c": 0.05} for name in groups]} if groups else {"c_within": 0.05}
    )
    phases = [{"minutes": m, **(inputs if k == 1 else {})} for k, m in enumerate(minutes) if m]
    return config_of({"network.groups": groups, "protocol": phases})


def seconds(function, *arguments):
    start = time.process_time()
    function(*arguments)
    return time.process_time() - start


if __name__ == "__main__":
    training = {name: config_with(groups, (0, 0.5, 0)) for name, groups in GROUPS.items()}
    simulate(training["three assemblies"], EXPERIMENT)
    rounds = [
        [seconds(simulate, config, EXPERIMENT) for config in training.values()] for _ in range(5)
    ]
    for index, name in enumerate(GROUPS):
        ratio = statistics.median(each[index] / each[0] for each in rounds)
        print(f"{name}: training costs {ratio:.2f} times that of three assemblies")
    whole = config_with(GROUPS["eight in a row"], (10, 20, 100))
    trial = 13 * seconds(
        simulate, config_with(GROUPS["eight in a row"], (10 / 13, 20 / 13, 100 / 13)), EXPERIMENT
    )
    print(f"eight in a row, 130 minutes: a trial takes {trial:.0f} s, scaled up from 10 minutes")
    for theory in ("paper", "all_paths", "full"):
        cost = seconds(predict, whole, EXPERIMENT, theory)
        print(f"  {theory}: {cost:.1f} s, {trial / cost:.0f} times less")
