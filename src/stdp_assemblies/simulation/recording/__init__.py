"""What a trial keeps: its results, its checkpoints and its final state."""
