"""One neuron's rate, and its response to an input.

`voltage_grid` discretises the Fokker–Planck equation of the voltage. From it, `linear` computes the
linear response, which `transfer` tabulates for the network, and `volterra` the higher orders.
"""
