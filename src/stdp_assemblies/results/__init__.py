"""Results on disk: files, labels and provenance."""
