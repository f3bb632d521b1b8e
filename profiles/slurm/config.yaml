# snakemake --workflow-profile slurm, after: pip install snakemake-executor-plugin-slurm
# This takes the place of profiles/default. It has not been tried on a real Slurm cluster.
executor: slurm
jobs: 100
local-cores: 1
latency-wait: 60
scheduler: greedy
rerun-triggers: mtime
rerun-incomplete: true
nolock: true
default-resources:
  mem_mb: 500
  runtime: 5
  # slurm_account: your-account
  # slurm_partition: your-partition
