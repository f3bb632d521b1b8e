name: CI
on: [push, pull_request]
permissions:
  contents: read
jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          # pip cannot install from the git URL of a shallow clone.
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install Octave with the reference BLAS and LAPACK
        run: |
          sudo apt-get update
          sudo apt-get install --yes --no-install-recommends octave libblas3 liblapack3
      - run: .ci/run
