"""Say what was found, and fail if the replication did. It has no output for Snakemake to delete."""

from pathlib import Path

from emshor.replication.errors import ReplicationError
from emshor.replication.evidence.verdicts import HOLDS
from emshor.replication.report import findings


def step(outputs: list[Path], results: list[str]) -> None:
    tables = {
        path.stem: findings.read_result(path.stem)
        for path in map(Path, results)
        if path.suffix == ".csv"
    }
    lines, failures = [], []
    if (comparison := tables.get("comparison")) is not None:
        lines += [findings.against_paper(comparison), findings.against_rounding(comparison)]
        lines += [findings.against_record(comparison), *findings.caveats(comparison)]
        failures += findings.comparison_failures(comparison)
    if (crosscheck := tables.get("crosscheck")) is not None:
        lines.append(findings.against_octave(crosscheck))
        failures[:0] = findings.crosscheck_failures(crosscheck)
    if (power := tables.get("power")) is not None:
        failures += findings.power_failures(power)
    if (claims := tables.get("claims")) is not None:
        doubtful = claims[claims.verdict != HOLDS]
        lines.append(f"{len(claims) - len(doubtful)} of {len(claims)} other claims hold as stated.")
        lines += [f"  {row.verdict}: {row.claim}" for row in doubtful.itertuples()]
    print("", *lines, f"Files: {', '.join(results)}", "", sep="\n", flush=True)
    if failures:
        raise ReplicationError(
            "the replication failed; the files above are kept.\n  "
            + findings.shortened(failures, "\n  ")
        )
