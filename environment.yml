name: stdp-assemblies
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - contourpy>=1.3
  - matplotlib>=3.10
  - netcdf4>=1.7.1
  - networkx>=3.4
  - numba>=0.68,<0.69
  - numpy>=2.2
  - openpyxl>=3.1
  - pandas>=2.2.2
  - platformdirs>=4.3
  - pydantic>=2.11
  - pygments>=2.18
  - pyyaml>=6.0
  - scipy>=1.15
  - threadpoolctl>=3.5
  - tqdm>=4.67
  - xarray>=2025.1
  - pip
  - pip:
      # Snakemake and its plugins are not on conda-forge, so pip brings them with the package.
      - --editable .[cluster]
