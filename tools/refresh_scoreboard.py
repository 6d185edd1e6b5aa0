"""Recompute the papers, and rewrite the expected verdicts and their summary in the docs.

python tools/refresh_scoreboard.py [PAPER] [--full]
"""

import argparse
import json
import re
import sys
from collections import Counter
from pathlib import Path

from spatemp_lab.replication import expected, papers, replicate
from spatemp_lab.replication.scoreboard import VERDICTS

PAGE = Path(__file__).parents[1] / "docs" / "replication.md"
GENERATED = re.compile(r"(?<=<!-- scoreboard -->\n).*(?=<!-- end -->)", re.S)


def table(heading, rows):
    """Counts of verdicts in Markdown."""
    shown = [verdict for verdict in VERDICTS if any(row[verdict] for row in rows.values())]
    lines = [[heading, *map(str.capitalize, shown)], ["---", *["--:"] * len(shown)]]
    lines += [[name, *(str(row[v] or "") for v in shown)] for name, row in rows.items()]
    return "\n".join(f"| {' | '.join(c.replace('|', '&#124;') for c in line)} |" for line in lines)


def summary():
    """The generated part of the page, from the committed list."""
    totals, sections = {}, []
    for name, paper in papers().items():
        rows = {}
        for part in paper.parts:
            for title, entry in expected.of_part(name, part).items():
                rows[f"{title} ({part})" if title in rows else title] = expected.counts(entry)
        totals[f"[`{name}`](#{name})"] = sum(rows.values(), Counter())
        sections += [f"### {name}", paper.citation, table("Table", rows)]
        if left := paper.not_covered:
            sections += ["Not covered:", "\n".join(f"- **{what}**: {left[what]}" for what in left)]
    totals["All"] = sum(totals.values(), Counter())
    return "\n\n".join(["", table("Paper", totals), *sections, ""])[1:]


def record(board):
    """Put these verdicts in the list. Long simulations add only what differs from the short."""
    listed = expected.read()
    for name, score in board.scores.items():
        own = listed.setdefault(name, {})
        found = {
            part: {title: expected.entry(one) for title, one in tables.items()}
            for part, tables in score.parts.items()
        }
        if not score.full:
            own["short"] = found
            continue
        own.pop("full", None)
        for part, entries in found.items():
            for title, entry in entries.items():
                if entry != expected.of_part(name, part).get(title):
                    own.setdefault("full", {}).setdefault(part, {})[title] = entry
    text = json.dumps({n: listed[n] for n in papers() if n in listed}, indent=1, ensure_ascii=False)
    text = re.sub(r'\{\s+("numbers": \d+,)\s+("verdict": "\w+")\s+\}', r"{\1 \2}", text)
    expected.FILE.write_text(text + "\n", encoding="utf-8")


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paper", nargs="?")
    parser.add_argument("--full", action="store_true")
    options = parser.parse_args(arguments)
    board = replicate(options.paper, options.full)
    if missing := [reason for s in board.scores.values() for reason in s.not_run.values()]:
        sys.exit(f"Nothing was written. {missing[0]} Run `spatemp-lab data` first.")
    print(*board.changes or ["No verdict has changed."], sep="\n")
    record(board)
    page = GENERATED.sub(lambda _: summary(), PAGE.read_text(encoding="utf-8"))
    PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
