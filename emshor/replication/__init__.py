"""The workflow's parts. They are private: use the Snakemake targets or the `emshor` command."""
