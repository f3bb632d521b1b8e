# Run each cell in Python and in Octave, and hold the two to each other.
# The paper's cells share a few jobs. Any other cell, or size, has one of its own.
# The priorities start the long chains first, so that no core idles at the end. The longest job
# is the cross-check, so Octave's runs, which it reads, go before all else.

PYTHON_RUN = "results/python/{function}_n{n}_r{r0}_eps{eps}.json"
OCTAVE_RUN = "results/octave/{function}_n{n}_r{r0}_eps{eps}.json"
ROWS, CROSSCHECK = "results/crosscheck/n{n}.json", "results/crosscheck.csv"
RECORD_CHECK = "results/record_check.csv"
paper_cells, paper_sizes = plan.sharing_a_job("n", "r0", "eps"), plan.sharing_a_job("n")


def shown(category, *results):
    """Mark results for `snakemake --report`."""
    labels = {path: {"file": path.removeprefix("results/")} for path in results}
    return [report(path, category=category, labels=labels[path]) for path in results]


wildcard_constraints:
    function=r"\w+",
    n=r"\d+",
    r0=r"[^_/]+",
    eps=r"[^_/]+",
    language="python|octave",


ruleorder: python_cells > python_cell
ruleorder: octave_cells > octave_cell
ruleorder: crosscheck_rows > crosscheck_size


rule python_cell:
    input:
        plan.if_stale(PYTHON_RUN),
    output:
        PYTHON_RUN,
    log:
        "results/logs/python/{function}_n{n}_r{r0}_eps{eps}.log",
    priority: 2
    resources:
        mem_mb=JOB_MB,
        runtime=plan.minutes("python", repeats=3),
    shell:
        plan.command("emshor/replication/engines/python_run.py::store_runs")


use rule python_cell as python_cells with:
    input:
        plan.if_stale(*paper_cells.results(PYTHON_RUN)),
    output:
        paper_cells.results(PYTHON_RUN),
    log:
        "results/logs/python/{function}.log",
    resources:
        mem_mb=JOB_MB,
        runtime=paper_cells.minutes("python", repeats=3),


rule octave_cell:
    input:
        plan.needs_octave,
        plan.if_stale(OCTAVE_RUN),
    output:
        OCTAVE_RUN,
    log:
        "results/logs/octave/{function}_n{n}_r{r0}_eps{eps}.log",
    priority: 4
    resources:
        mem_mb=JOB_MB,
        runtime=plan.minutes("octave", repeats=3),
    shell:
        plan.command("emshor/replication/engines/octave_run.py::store_runs")


use rule octave_cell as octave_cells with:
    input:
        plan.needs_octave,
        plan.if_stale(*paper_cells.results(OCTAVE_RUN)),
    output:
        paper_cells.results(OCTAVE_RUN),
    log:
        "results/logs/octave/{function}.log",
    resources:
        mem_mb=JOB_MB,
        runtime=paper_cells.minutes("octave", repeats=3),


rule record_check:
    input:
        plan.needs_its_programs,
        plan.if_stale(RECORD_CHECK),
    output:
        shown("Evidence", RECORD_CHECK),
    log:
        "results/logs/record_check.log",
    resources:
        mem_mb=JOB_MB,
        runtime=SHORT_JOB_MINUTES,
    shell:
        plan.command("emshor/replication/crosscheck/record_check.py::store_record_check")


rule crosscheck_size:
    input:
        plan.needs_octave,
        plan.runs("octave"),
        plan.if_stale(ROWS),
    output:
        ROWS,
    log:
        "results/logs/crosscheck/n{n}.log",
    priority: 3
    resources:
        mem_mb=JOB_MB,
        runtime=plan.minutes("crosscheck"),
    shell:
        plan.command("emshor/replication/crosscheck/paper_cells.py::store_rows", "n")


rule crosscheck_rows:
    input:
        plan.needs_octave,
        paper_sizes.runs("octave"),
        plan.if_stale(*paper_sizes.results(ROWS)),
    output:
        paper_sizes.results(ROWS),
    log:
        "results/logs/crosscheck/paper.log",
    priority: 3
    resources:
        mem_mb=JOB_MB,
        runtime=paper_sizes.minutes("crosscheck"),
    shell:
        paper_sizes.command("emshor/replication/crosscheck/paper_cells.py::store_rows")


rule crosscheck_table:
    input:
        expand(ROWS, n=plan.sizes_in_octave),
        plan.if_stale(CROSSCHECK),
    output:
        shown("Evidence", CROSSCHECK),
    log:
        "results/logs/crosscheck_table.log",
    resources:
        mem_mb=JOB_MB,
        runtime=SHORT_JOB_MINUTES,
    shell:
        plan.command("emshor/replication/crosscheck/paper_cells.py::gather_rows")


rule record:
    """Write the listing's record in paper_results/ anew, from a run of --config listing=FILE."""
    input:
        plan.needs_octave,
    log:
        "results/logs/record.log",
    localrule: True
    shell:
        plan.command("emshor/replication/engines/record.py::record_listing")
