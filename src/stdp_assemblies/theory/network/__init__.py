"""A network's rates and spike covariances, at given weights."""
