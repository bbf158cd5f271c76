"""Drawing. Each figure reads one dataset and computes nothing that takes time."""
