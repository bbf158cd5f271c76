"""What the simulator and the theory both read."""
