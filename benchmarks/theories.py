"""Wall time of each theory for one 130-minute experiment, once the transfer functions exist."""

import statistics
import timeit
from functools import partial

from stdp_assemblies import load_config, predict

for theory in ("paper", "all_paths", "full"):
    run = partial(predict, load_config(), "symmetric_trained", theory)
    run()
    print(f"{theory}: {statistics.median(timeit.repeat(run, number=1, repeat=5)):.2f} s")
