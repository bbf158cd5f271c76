"""Wall time of each theory for one 130-minute experiment, once the transfer functions exist."""

import statistics
import timeit
from functools import partial

from stdp_assemblies import load_config, predict

config = load_config()
predict(config, "single_synapses")  # tabulates the same neuron
for theory in ("paper", "all_paths", "full"):
    run = partial(predict, config, "symmetric_trained", theory)
    first, *later = timeit.repeat(run, number=1, repeat=6)
    print(f"{theory}: {first:.2f} s at first, then {statistics.median(later):.2f} s")
