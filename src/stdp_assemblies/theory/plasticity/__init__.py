"""How the weights change, given rates and covariances."""
