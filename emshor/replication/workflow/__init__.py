"""What Snakemake needs: the config, the plan, and the process behind each rule."""
