# Change a value here, or for one run: ./run snakemake --config 'n=[5,30]' eps=1e-8
# The limits are in docs/workflow.md. A key that is left out keeps the value shown here.

# Every combination of these is a cell. An r0 must be at least sqrt(n), to reach the minimiser;
# the paper's r0 = 5 is left out where it does not.
function: [f1, f2]
n: [5, 10, 15, 20]
r0: [5, 500]
eps: [1e-5, 1e-6, 1e-10]
maxitn: 2000000

# The rounding ensemble.
orderings: 256
seed: 0

# Bits of the multiprecision runs. Their counts are compared, and the highest is reported.
precisions: [106, 128]

# The authors' printed listing, to run in place of octave/emshor.m.
listing: ""
# 'reference' selects Debian's reference BLAS where it is installed; 'system' leaves Octave's own.
blas: reference
# Seconds that one call of Octave may take.
octave_timeout: 1800
