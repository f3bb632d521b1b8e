# Reproduce Izmailov, Stetsyuk and Fischer (2019). See docs/workflow.md.
# Each rule names the function that does its work, as file::function.

from emshor.replication.paper.controls import RULES
from emshor.replication.workflow import lifecycle
from emshor.replication.workflow.plan import JOB_MB, PAPER_SIZES, SHORT_JOB_MINUTES, Plan

plan = Plan(workflow, config)


include: "rules/runs.smk"
include: "rules/reconstruction.smk"
include: "rules/evidence.smk"
include: "rules/report.smk"


onstart:
    lifecycle.on_start(plan.grid)


onsuccess:
    lifecycle.on_success()


onerror:
    lifecycle.on_error()


rule all:
    """Everything, with the report and a closing verdict."""
    input:
        [REPORT, RECORD_CHECK, COMPARISON, CROSSCHECK, CLAIMS, POWER],
        expand(TABLES, language=plan.languages),
    log:
        "results/logs/all.log",
    localrule: True
    shell:
        plan.command("emshor/replication/workflow/closing.py::ask_for_verdict")


use rule all as tables with:
    """Tables 1 and 2 and the unpublished cells, as CSV, Markdown and LaTeX."""
    input:
        RECORD_CHECK,
        expand(TABLES, language=plan.languages),
    log:
        "results/logs/tables.log",


use rule all as crosscheck with:
    """The port against Octave, row by row. Fails if they differ, or Octave is missing."""
    input:
        plan.needs_octave,
        [RECORD_CHECK, CROSSCHECK],
    log:
        "results/logs/crosscheck.log",


use rule all as diff with:
    """The counts against the paper's and the recorded listing's. Fails on a regression."""
    input:
        [RECORD_CHECK, COMPARISON],
    log:
        "results/logs/diff.log",


use rule all as reconstruct with:
    """The program on Octave under the 2008 arithmetic. Fails unless it prints the paper's tables."""
    input:
        [RECORD_CHECK, PROOF],
    log:
        "results/logs/reconstruct.log",
