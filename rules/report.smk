# What people read: the tables, the figures and the page.

TABLES = expand(
    "results/tables/{{language}}/{name}.{suffix}",
    name=["table1", "table2", "unpublished"],
    suffix=["csv", "md", "tex"],
)
FIGURE = ["results/figures/{name}.svg", "results/figures/{name}.png"]
CAPTIONS, REPORT = "results/figures/captions.json", "results/report.html"
ILLUSTRATIONS = [CAPTIONS, *expand(FIGURE, name=["convergence", "divergence", "half_ball"])]
PAGE = [REPORT, *expand(FIGURE, name=["ensemble", "controls"])]


rule paper_tables:
    input:
        plan.runs(),
        plan.if_stale(*TABLES),
    output:
        TABLES,
    log:
        "results/logs/tables/{language}.log",
    shell:
        plan.command("emshor/replication/report/tables.py::store_tables")


rule illustrations:
    input:
        plan.if_stale(*ILLUSTRATIONS),
    output:
        ILLUSTRATIONS,
    log:
        "results/logs/illustrations.log",
    shell:
        plan.command("emshor/replication/report/illustrations.py::store_illustrations")


rule report_page:
    input:
        expand(ENSEMBLE, n=plan.grid.n),
        [*ILLUSTRATIONS, COMPARISON, CROSSCHECK, CLAIMS, POWER],
        plan.if_stale(*PAGE),
    output:
        PAGE,
    log:
        "results/logs/report.log",
    resources:
        mem_mb=plan.ensemble_mb,
    shell:
        plan.command("emshor/replication/report/page.py::store_page")
