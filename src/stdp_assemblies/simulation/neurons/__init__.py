"""The neurons, and what drives them: synaptic currents, external input and noise."""
