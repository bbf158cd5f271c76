"""Statistics of stored trials and predictions."""
