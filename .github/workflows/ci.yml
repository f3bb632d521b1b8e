name: CI
on: [push, pull_request]
permissions:
  contents: read
jobs:
  counts:
    name: The iteration counts
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      # ./run installs the packages, and Octave with the reference BLAS.
      - run: ./run snakemake diff crosscheck
      - name: Put the table of counts in the job's summary
        if: ${{ !cancelled() && hashFiles('results/tables/counts.md') != '' }}
        run: cat results/tables/counts.md >>"$GITHUB_STEP_SUMMARY"

  check:
    name: Every check
    needs: counts
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v7
        with:
          # pip cannot install from the git URL of a shallow clone.
          fetch-depth: 0
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - name: Install Octave with the reference BLAS and LAPACK
        run: |
          sudo apt-get update
          sudo apt-get install --yes --no-install-recommends octave libblas3 liblapack3
      # The runner's Miniconda would add its default channel, and ask to accept that channel's terms.
      - uses: mamba-org/setup-micromamba@v2
      - run: .ci/run

  readme:
    name: The README's commands on ${{ matrix.runner }}
    needs: counts
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04-arm, macos-26, macos-26-intel]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v7
        with:
          python-version: "3.13"
      - name: Install Octave, which ./run does itself on Linux
        if: matrix.runner == 'macos-26'
        run: brew install octave
      # Homebrew would compile Octave on Intel. Given micromamba, ./run takes it from conda-forge.
      - uses: mamba-org/setup-micromamba@v2
        if: matrix.runner == 'macos-26-intel'
      - run: ./run snakemake
      - name: Put the table of counts in the job's summary
        if: ${{ !cancelled() && hashFiles('results/tables/counts.md') != '' }}
        run: cat results/tables/counts.md >>"$GITHUB_STEP_SUMMARY"
      - run: ./run pytest
