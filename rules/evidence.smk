# What the runs mean: how far rounding moves a count, and the verdicts on counts and claims.

ENSEMBLE = "results/ensemble/n{n}.json"
PRECISE = "results/high_precision/{function}_n{n}_r{r0}.json"
COMPARISON, POWER = "results/comparison.csv", "results/power.csv"
CLAIMS, ELLIPSOIDS = "results/claims.csv", "results/ellipsoids.csv"


rule ensemble:
    input:
        plan.if_stale(ENSEMBLE),
    output:
        ENSEMBLE,
    log:
        "results/logs/ensemble/n{n}.log",
    priority: 1
    resources:
        mem_mb=plan.ensemble_mb,
        runtime=plan.minutes("twin", repeats=plan.request.orderings),
    shell:
        plan.command("emshor/replication/evidence/rounding.py::store_ensembles", "n")


rule high_precision:
    input:
        plan.if_stale(PRECISE),
    output:
        PRECISE,
    log:
        "results/logs/high_precision/{function}_n{n}_r{r0}.log",
    priority: 2
    resources:
        runtime=plan.minutes("high_precision", repeats=sum(plan.request.precisions) // 100),
    shell:
        plan.command(
            "emshor/replication/engines/high_precision.py::store_runs", "function", "n", "r0"
        )


rule comparison:
    input:
        plan.runs(*plan.languages),
        expand(ENSEMBLE, n=plan.grid.n),
        plan.precise_runs,
        RECONSTRUCTION,
        plan.if_stale(COMPARISON),
    output:
        COMPARISON,
    log:
        "results/logs/comparison.log",
    resources:
        mem_mb=plan.ensemble_mb,
    shell:
        plan.command("emshor/replication/evidence/compare.py::store_comparison")


rule power:
    input:
        plan.if_stale(POWER),
    output:
        POWER,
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
        [CLAIMS, ELLIPSOIDS],
    log:
        "results/logs/claims.log",
    priority: 2
    resources:
        runtime=plan.minutes("claims"),
    shell:
        plan.command("emshor/replication/evidence/claims.py::store_claims")
