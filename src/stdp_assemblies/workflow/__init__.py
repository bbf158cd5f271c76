"""What the rules need and Snakemake cannot do."""
