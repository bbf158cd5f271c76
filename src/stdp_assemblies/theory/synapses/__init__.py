"""The theory `synapses`, in which every neuron has its own rate and every synapse its own drift."""
