# How the Snakemake workflow catalog shows this workflow.
usage:
  mandatory-flags:
    desc: >-
      Install the package beside Snakemake first, with `pip install .` or from environment.yml.
      The rules run that installation, and have no environments of their own.
    flags: --cores all
  software-stack-deployment:
    conda: false
    singularity: false
    singularity+conda: false
  report: true
