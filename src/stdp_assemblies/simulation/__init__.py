"""The spiking network. It reads the circuit of `model`, and nothing here imports the theory.

`trial` runs a protocol. It has `network_state` turn the circuit into arrays, and `threads` advance
them with the compiled time step in `kernel`. The folders hold the parts of that step.
"""
