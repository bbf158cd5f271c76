"""What connects the Snakemake rules to the science."""
