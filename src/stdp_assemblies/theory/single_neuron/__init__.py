"""One neuron's rate, and its response to an input."""
