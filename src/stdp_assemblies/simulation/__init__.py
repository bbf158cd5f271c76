"""The spiking network. Nothing here imports the theory."""
