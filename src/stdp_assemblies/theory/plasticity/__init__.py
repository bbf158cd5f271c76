"""How the weights change, given rates and covariances.

`drift` integrates a rule's window, from `windows`, against the spike pairs. `integrator` steps all
weights through time: those of a homeostatic rule with `homeostatic`, and the others with `gradual`.
In the theory `full`, the latter have a `distribution`, which moves by the `walks`.
"""
