"""The synapses: delays, transmission, plasticity and normalisation."""
