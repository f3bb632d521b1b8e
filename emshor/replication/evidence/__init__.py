"""What the runs mean: the verdicts on the paper's counts and claims."""
