import os

# The tests run side by side, so more threads in each would only get in one another's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

from stdp_assemblies import load_config
from stdp_assemblies.theory.single_neuron.transfer import transfer_table


@pytest.fixture(scope="session")
def config():
    return load_config()


@pytest.fixture(scope="session")
def table(config):
    return transfer_table(config)
