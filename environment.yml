name: emshor
channels:
  - conda-forge
  - bioconda
dependencies:
  - python>=3.11
  - octave
  - jinja2>=3.1.6
  - jsonschema>=4.20
  - matplotlib>=3.9
  - numba>=0.61
  - numpy>=2.0
  - oct2py>=6.1
  - pandas>=2.2
  - psutil>=6.0
  - python-flint>=0.7
  - pyyaml>=6.0
  - scipy>=1.17
  - snakemake>=9.27
  - tabulate>=0.9
  - tqdm>=4.66
  - pip
  - pip:
      # This also brings daqp.
      - --editable .[test,lint]
