name: stdp-assemblies
channels:
  - conda-forge
  - bioconda
dependencies:
  - python>=3.11
  - contourpy>=1.3
  - matplotlib>=3.10
  - netcdf4>=1.7.1
  - networkx>=3.4
  - numba>=0.68
  - numpy>=2.2
  - pandas>=2.2.2
  - platformdirs>=4.3
  - pydantic>=2.11
  - pygments>=2.18
  - pyyaml>=6.0
  - scipy>=1.15
  - snakemake>=9.20,<10
  - snakemake-executor-plugin-cluster-generic>=1.0
  - snakemake-executor-plugin-slurm>=2.8
  - tqdm>=4.67
  - xarray>=2025.1
  - pip
  - pip:
      - --editable .
