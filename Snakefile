# Reproduce Izmailov, Stetsyuk and Fischer (2019). See docs/workflow.md.

from emshor.replication import files
from emshor.replication.workflow import lifecycle
from emshor.replication.workflow.plan import COMMAND, OCTAVE_COMMAND, PAPER_SIZES, Plan

plan = Plan(config)
settings = plan.settings
CELL = "{function}_n{n}_r{r0}_eps{eps}"
TRAJECTORY = "{function}_n{n}_r{r0}"
TABLES = expand(
    "results/tables/{{language}}/{name}.{suffix}",
    name=["table1", "table2", "unpublished"],
    suffix=["csv", "md", "tex"],
)
COMPARISON, CROSSCHECK = "results/comparison.csv", "results/crosscheck.csv"
CLAIMS, POWER, REPORT = "results/claims.csv", "results/power.csv", "results/report.html"
FIGURE = ["results/figures/{name}.svg", "results/figures/{name}.png"]


wildcard_constraints:
    function=r"\w+",
    n=r"\d+",
    r0=r"[^_/]+",
    eps=r"[^_/]+",
    language="python|octave",


localrules:
    all,
    diff,
    crosscheck,
    record,


ruleorder: python_cells > python_cell
ruleorder: octave_cells > octave_cell


onstart:
    lifecycle.on_start(plan.grid)


onerror:
    lifecycle.on_error()


rule all:
    """Everything, with the report and a closing summary."""
    input:
        REPORT,
        expand(TABLES, language=plan.languages),
    log:
        "results/logs/all.log",
    params:
        job=plan.job(
            "report.summary", results=[REPORT, "results/tables/", COMPARISON, CROSSCHECK, CLAIMS, POWER]
        ),
    shell:
        COMMAND


rule tables:
    """Tables 1 and 2 and the unpublished cells, as CSV, Markdown and LaTeX."""
    input:
        expand(TABLES, language=plan.languages),


rule crosscheck:
    """The port against Octave, row by row. Fails if they differ."""
    input:
        CROSSCHECK,
    log:
        "results/logs/crosscheck.log",
    params:
        job=plan.job("report.summary", results=[CROSSCHECK]),
    shell:
        COMMAND


rule diff:
    """The counts against the paper's and the recorded listing's. Fails on a regression."""
    input:
        COMPARISON,
    log:
        "results/logs/diff.log",
    params:
        job=plan.job("report.summary", results=[COMPARISON]),
    shell:
        COMMAND


rule record:
    """Write paper_results/listing_runs.csv anew, from a run of --config listing=FILE."""
    log:
        "results/logs/record.log",
    resources:
        octave_timeout=settings.octave_timeout,
    params:
        job=plan.job("engines.record", "setup", "maxitn"),
    shell:
        OCTAVE_COMMAND


# The priorities start the long chains first, so that no core idles at the end.
rule python_cell:
    input:
        plan.code("engines.python_run"),
    output:
        f"results/python/{CELL}.json",
    log:
        f"results/logs/python/{CELL}.log",
    priority: 2
    resources:
        runtime=plan.minutes("python_run", repeats=3),
    params:
        job=plan.job("engines.python_run", "maxitn"),
    shell:
        COMMAND


use rule python_cell as python_cells with:
    output:
        expand(f"results/python/{CELL}.json", allow_missing=True, **plan.shared),
    log:
        "results/logs/python/{function}_n{n}.log",
    wildcard_constraints:
        n=PAPER_SIZES,


rule octave_cell:
    input:
        plan.code("engines.octave_run"),
        plan.octave_code("run_cell"),
    output:
        f"results/octave/{CELL}.json",
    log:
        f"results/logs/octave/{CELL}.log",
    priority: 1
    resources:
        runtime=plan.minutes("octave_run", repeats=3),
        octave_timeout=settings.octave_timeout,
    params:
        job=plan.job("engines.octave_run", "setup", "maxitn"),
        program=plan.program_checksum,
    shell:
        OCTAVE_COMMAND


use rule octave_cell as octave_cells with:
    output:
        expand(f"results/octave/{CELL}.json", allow_missing=True, **plan.shared),
    log:
        "results/logs/octave/{function}_n{n}.log",
    wildcard_constraints:
        n=PAPER_SIZES,


rule crosscheck_rows:
    input:
        plan.code("crosscheck.rows"),
        plan.octave_code("trace_emshor"),
        plan.runs("octave"),
    output:
        "results/crosscheck/n{n}.json",
    log:
        "results/logs/crosscheck/n{n}.log",
    priority: 1
    # Octave and Python take turns on this core, or overlap where another is free.
    threads: 1
    resources:
        runtime=plan.minutes("crosscheck"),
        octave_timeout=settings.octave_timeout,
    params:
        job=plan.job("crosscheck.rows", "grid", "setup"),
        program=plan.program_checksum,
    shell:
        OCTAVE_COMMAND


rule crosscheck_table:
    input:
        plan.code("crosscheck.gather"),
        plan.crosschecks,
    output:
        CROSSCHECK,
    log:
        "results/logs/crosscheck_table.log",
    params:
        job=plan.job("crosscheck.gather", parts=plan.crosschecks),
    shell:
        COMMAND


rule ensemble:
    input:
        plan.code("evidence.rounding"),
    output:
        "results/ensemble/n{n}.json",
    log:
        "results/logs/ensemble/n{n}.log",
    resources:
        mem_mb=plan.ensemble_mb,
        runtime=plan.minutes("rounding", repeats=settings.orderings),
    params:
        job=plan.job("evidence.rounding", "grid", "maxitn", "orderings", "seed"),
    shell:
        COMMAND


rule high_precision:
    input:
        plan.code("engines.high_precision"),
    output:
        f"results/high_precision/{TRAJECTORY}.json",
    log:
        f"results/logs/high_precision/{TRAJECTORY}.log",
    priority: 2
    resources:
        runtime=plan.minutes("high_precision", repeats=sum(settings.precisions) // 100),
    params:
        job=plan.job("engines.high_precision", "grid", "maxitn", "precisions"),
    shell:
        COMMAND


rule paper_tables:
    input:
        plan.code("report.tables", files.PUBLISHED),
        plan.runs(),
    output:
        TABLES,
    log:
        "results/logs/tables/{language}.log",
    params:
        job=plan.job("report.tables", "grid"),
    shell:
        COMMAND


rule comparison:
    input:
        plan.code("evidence.compare", files.PUBLISHED, files.RECORDED),
        plan.runs(*plan.languages),
        plan.ensembles,
        plan.precise_runs,
    output:
        COMPARISON,
    log:
        "results/logs/comparison.log",
    resources:
        mem_mb=plan.ensemble_mb,
    params:
        job=plan.job("evidence.compare", "grid", "with_octave"),
    shell:
        COMMAND


rule power:
    input:
        plan.code("evidence.power", files.PUBLISHED),
    output:
        POWER,
    log:
        "results/logs/power.log",
    resources:
        mem_mb=plan.ensemble_mb,
        runtime=3 + settings.orderings // 1000,
    params:
        job=plan.job("evidence.power", "orderings", "seed"),
    shell:
        COMMAND


rule claims:
    input:
        plan.code("evidence.claims"),
        plan.runs("python"),
        plan.precise_runs,
    output:
        CLAIMS,
        "results/ellipsoids.csv",
    log:
        "results/logs/claims.log",
    priority: 2
    resources:
        runtime=plan.minutes("claims"),
    params:
        job=plan.job("evidence.claims", "grid", "maxitn"),
    shell:
        COMMAND


rule illustrations:
    input:
        plan.code("report.illustrations"),
    output:
        "results/figures/captions.json",
        expand(FIGURE, name=["convergence", "divergence", "half_ball"]),
    log:
        "results/logs/illustrations.log",
    params:
        job=plan.job("report.illustrations", "grid", "maxitn"),
    shell:
        COMMAND


rule report_page:
    input:
        plan.code("report.page", files.PUBLISHED, files.REPORT_TEMPLATE),
        plan.ensembles,
        rules.illustrations.output,
        [COMPARISON, CROSSCHECK, CLAIMS, POWER],
    output:
        REPORT,
        expand(FIGURE, name="ensemble"),
    log:
        "results/logs/report.log",
    resources:
        mem_mb=plan.ensemble_mb,
    params:
        job=plan.job("report.page", "grid", "orderings", "seed", "precisions"),
    shell:
        COMMAND
