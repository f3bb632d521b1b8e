# What people read: the tables, the figures and the page.

TABLES = expand(
    "results/tables/{{language}}/{name}.{suffix}",
    name=["table1", "table2", "unpublished"],
    suffix=["csv", "md", "tex"],
)
FIGURE = ["results/figures/{name}.svg", "results/figures/{name}.png"]
CAPTIONS, REPORT = "results/figures/captions.json", "results/report.html"
ILLUSTRATIONS = expand(FIGURE, name=["convergence", "divergence", "half_ball"])
PLOTS = expand(FIGURE, name=["ensemble", "controls"])


rule paper_tables:
    input:
        plan.runs(),
        plan.if_stale(*TABLES),
    output:
        shown("Tables", *TABLES),
    log:
        "results/logs/tables/{language}.log",
    resources:
        mem_mb=JOB_MB,
        runtime=SHORT_JOB_MINUTES,
    shell:
        plan.command("emshor/replication/report/tables.py::store_tables")


rule illustrations:
    input:
        plan.if_stale(CAPTIONS, *ILLUSTRATIONS),
    output:
        CAPTIONS,
        shown("Figures", *ILLUSTRATIONS),
    log:
        "results/logs/illustrations.log",
    resources:
        mem_mb=JOB_MB,
        runtime=SHORT_JOB_MINUTES,
    shell:
        plan.command("emshor/replication/report/illustrations.py::store_illustrations")


rule report_page:
    input:
        expand(ENSEMBLE, n=plan.grid.n),
        [CAPTIONS, *ILLUSTRATIONS, RECORD_CHECK, COMPARISON, CROSSCHECK, CLAIMS, POWER],
        plan.if_stale(REPORT, *PLOTS),
    output:
        shown("Report", REPORT),
        shown("Figures", *PLOTS),
    log:
        "results/logs/report.log",
    resources:
        mem_mb=plan.ensemble_mb,
        runtime=SHORT_JOB_MINUTES,
    shell:
        plan.command("emshor/replication/report/page.py::store_page")
