# What the runs mean: how far rounding moves a count, and the verdicts on counts and claims.

ENSEMBLE = "results/ensemble/n{n}.json"
PRECISE = "results/high_precision/{function}_n{n}_r{r0}.json"
COMPARISON, POWER = "results/comparison.csv", "results/power.csv"
CLAIMS, ELLIPSOIDS = "results/claims.csv", "results/ellipsoids.csv"
COUNTS = ["results/tables/counts.csv", "results/tables/counts.md"]
RECONSTRUCTED_TABLES = expand(
    "results/tables/reconstructed/table{number}.{suffix}",
    number=[1, 2],
    suffix=["csv", "md", "tex"],
)
paper_trajectories = plan.sharing_a_job("n", "r0")
PRECISE_REPEATS = sum(plan.request.precisions) // 100


ruleorder: ensemble > ensemble_size
ruleorder: high_precision > high_precision_run


rule ensemble_size:
    input:
        plan.if_stale(ENSEMBLE),
    output:
        ENSEMBLE,
    log:
        "results/logs/ensemble/n{n}.log",
    priority: 1
    resources:
        mem_mb=plan.ensemble_mb,
        runtime=plan.minutes("compiled_port", repeats=plan.request.orderings),
    shell:
        plan.command("emshor/replication/evidence/rounding.py::store_ensembles", "n")


rule ensemble:
    input:
        plan.if_stale(*paper_sizes.results(ENSEMBLE)),
    output:
        paper_sizes.results(ENSEMBLE),
    log:
        "results/logs/ensemble/paper.log",
    priority: 1
    resources:
        mem_mb=plan.ensemble_mb,
        runtime=paper_sizes.minutes("compiled_port", repeats=plan.request.orderings),
    shell:
        paper_sizes.command("emshor/replication/evidence/rounding.py::store_ensembles")


rule high_precision_run:
    input:
        plan.if_stale(PRECISE),
    output:
        PRECISE,
    log:
        "results/logs/high_precision/{function}_n{n}_r{r0}.log",
    priority: 2
    resources:
        mem_mb=JOB_MB,
        runtime=plan.minutes("high_precision", repeats=PRECISE_REPEATS),
    shell:
        plan.command(
            "emshor/replication/engines/high_precision.py::store_runs", "function", "n", "r0"
        )


rule high_precision:
    input:
        plan.if_stale(*paper_trajectories.results(PRECISE)),
    output:
        paper_trajectories.results(PRECISE),
    log:
        "results/logs/high_precision/{function}.log",
    priority: 2
    resources:
        mem_mb=JOB_MB,
        runtime=paper_trajectories.minutes("high_precision", repeats=PRECISE_REPEATS),
    shell:
        paper_trajectories.command(
            "emshor/replication/engines/high_precision.py::store_runs", "function"
        )


rule comparison:
    input:
        plan.runs(*plan.languages),
        expand(ENSEMBLE, n=plan.grid.n),
        plan.precise_runs,
        RECONSTRUCTION,
        plan.if_stale(COMPARISON, *COUNTS, *RECONSTRUCTED_TABLES),
    output:
        shown("Tables", COMPARISON, *COUNTS, *RECONSTRUCTED_TABLES),
    log:
        "results/logs/comparison.log",
    resources:
        mem_mb=plan.ensemble_mb,
        runtime=SHORT_JOB_MINUTES,
    shell:
        plan.command("emshor/replication/report/counts.py::store_diff")


rule power:
    input:
        plan.if_stale(POWER),
    output:
        shown("Evidence", POWER),
    log:
        "results/logs/power.log",
    resources:
        mem_mb=plan.ensemble_mb,
        runtime=3 + plan.request.orderings // 1000,
    shell:
        plan.command("emshor/replication/evidence/power.py::store_power")


rule claims:
    input:
        plan.runs("python"),
        plan.precise_runs,
        plan.if_stale(CLAIMS, ELLIPSOIDS),
    output:
        shown("Evidence", CLAIMS, ELLIPSOIDS),
    log:
        "results/logs/claims.log",
    priority: 2
    resources:
        mem_mb=JOB_MB,
        runtime=plan.minutes("claims"),
    shell:
        plan.command("emshor/replication/evidence/claims.py::store_claims")
