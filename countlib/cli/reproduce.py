"""``countlib reproduce``: check what the book's papers print."""

import argparse
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from countlib.claims import downloads
from countlib.claims.catalogue import PAPERS, Paper
from countlib.claims.findings import VERDICTS
from countlib.claims.outcomes import FORMAT_VERSION, Outcome, audit, changes, describe, figures
from countlib.claims.reanalysis import reanalyse
from countlib.cli.options import add_command
from countlib.cli.output import as_json, require_writable
from countlib.errors import listing
from countlib.io.writing import replace_file

_EXAMPLES = """examples:
  countlib reproduce --json claims.json
  countlib reproduce --paper ryden --all
  countlib reproduce --data downloads

The exit status is 1 if a verdict or figure differs from the recorded one."""


def add_to(commands: Any) -> None:
    about = "check every result that the book's five papers print"
    parser = add_command(commands, "reproduce", about, _EXAMPLES)
    parser.add_argument("--paper", choices=PAPERS, help="check only this one")
    parser.add_argument(
        "--all", action="store_true", help="list every claim, not only discrepant ones"
    )
    parser.add_argument(
        "--data", type=Path, metavar="DIR", help="also analyse the data in this folder"
    )
    parser.add_argument("--json", type=Path, metavar="FILE", help="write the results to this file")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    if options.json:
        require_writable(options.json)
    found = downloads.find(options.data) if options.data else {}
    if options.data and (unused := downloads.unused(options.data, found)):
        _say(f"Passed over, as none of the papers' series: {listing(unused, 20)}")
    papers = [Paper.read(name) for name in ([options.paper] if options.paper else PAPERS)]
    outcomes, analyses = [], []
    for paper in papers:
        outcomes += (own := audit(paper))
        _print_paper(paper, own, options.all)
        for source in paper.sources if options.data else ():
            if source in found:
                analyses.append(reanalyse(paper, source, found[source]))
                _print_analysis(analyses[-1])
            else:
                _say(f"Your data, {source}: no file found.")
    table = pd.DataFrame(outcomes).groupby(["paper", "verdict"]).size().unstack(fill_value=0)
    table = table.reindex(index=[p.name for p in papers], columns=VERDICTS, fill_value=0)
    table.loc["all"] = table.sum()
    print("\n" + table.rename_axis(index=None, columns=None).to_string() + "\n")
    moved = changes(outcomes)
    print(
        "\n".join(f"CHANGED {line}" for line in moved) or "Every verdict and figure is as recorded."
    )
    if options.json:
        content = {
            "version": FORMAT_VERSION,
            "claims": outcomes,
            "changed": moved,
            "data": analyses,
        }
        replace_file(options.json, as_json(content))
    return int(bool(moved))


def _print_paper(paper: Paper, outcomes: list[Outcome], everything: bool) -> None:
    print(f"\n{paper.title}: {len(outcomes)} claims", flush=True)
    for outcome in outcomes:
        if everything or outcome["verdict"] == "discrepant":
            found = (
                f"{describe(outcome)}. {outcome['reason']}"
                if outcome["reason"]
                else outcome["printed"]
            )
            _say("{verdict}: {id}, {where}. {says}: ".format(**outcome) + found)
    for source in paper.sources.values():
        if waiting := sum(outcome["needs"] == source for outcome in outcomes):
            _say(
                "needs data: {} of them. Get {file}. From: {publisher}. {how}".format(
                    waiting, **source
                )
            )


def _print_analysis(analysis: dict[str, Any]) -> None:
    print(
        "\n  Your data, {source}: {covers}, from {}".format(
            listing(analysis["files"], 2), **analysis
        )
    )
    for note in analysis["notes"]:
        _say(f"Note: {note}")
    done = [row for row in analysis["claims"] if row["recomputed"]]
    for row in analysis["claims"]:
        if row["recomputed"]:
            ours, gaps = (
                figures(np.array(row[key], dtype=float)) for key in ("recomputed", "difference")
            )
            verdict = "matches" if row["matches"] else f"differs by {gaps}"
            _say(f"{row['id']}: printed {row['printed']} | recomputed {ours} | {verdict}")
        elif done:
            _say(f"{row['id']}: {row['note']}")
    _say(
        f"Of {len(analysis['claims'])} claims, {len(done)} were recomputed, and "
        f"{sum(not row['matches'] for row in done)} of those differ from the paper. Your files may "
        "not be the paper's, so no verdict changes."
    )


def _say(text: str) -> None:
    print(textwrap.fill(text, 100, initial_indent="  ", subsequent_indent="      "))
