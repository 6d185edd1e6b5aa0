"""Recompute the papers, and rewrite the results on record and what the docs say of them.

python tools/refresh_scoreboard.py [PAPER] [--full]
python tools/refresh_scoreboard.py --pages          (from the record, without computing)
"""

import argparse
import json
import re
import sys
from collections import Counter
from pathlib import Path
from textwrap import fill

import numpy as np
import pandas as pd

from spatemp_lab.replication import conclusions, expected, figures, papers, replicate
from spatemp_lab.replication.claims import LAST_DIGIT, VERDICTS
from spatemp_lab.replication.judging import NOT_RUN, SUPPORTED, with_verdicts
from spatemp_lab.replication.printing import support

ROOT = Path(__file__).parents[1]
PAGE, README = ROOT / "docs" / "replication.md", ROOT / "README.md"
CLAIM = re.compile(r"^- .*\(docs/replication\.md#.*\n(?:  .*\n)*", re.M)


def markdown(rows, rules):
    """A table whose first row holds the headings."""
    head, *body = ([str(cell).replace("|", "&#124;") for cell in row] for row in rows)
    return "\n".join(f"| {' | '.join(line)} |" for line in (head, rules, *body))


def count_table(heading, rows):
    shown = [verdict for verdict in VERDICTS if any(row[verdict] for row in rows.values())]
    lines = [[name, *(row[verdict] or "" for verdict in shown)] for name, row in rows.items()]
    return markdown(
        [[heading, *map(str.capitalize, shown)], *lines], ["---", *["--:"] * len(shown)]
    )


def recorded_conclusions(name):
    listed = expected.of_conclusions(name)
    known = {key: one for key, one in conclusions.BY_PAPER[name].items() if key in listed}
    return with_verdicts(known, listed)


def recorded_tables(name, paper):
    """Each table's entry, under the title that the scoreboard gives it."""
    found = {}
    for part in paper.parts:
        for title, entry in expected.of_part(name, part).items():
            found[f"{title} ({part})" if title in found else title] = entry
    return found


def recorded_counts():
    return {
        name: sum(map(expected.counts, recorded_tables(name, paper).values()), Counter())
        for name, paper in papers().items()
    }


def marked(verdict):
    return f"✓ {verdict}" if verdict in SUPPORTED else f"**✗ {verdict}**"


def short_name(paper):
    """The authors and the year, and the chapter's title if it is one."""
    authors, _, title = paper.citation.partition("), ")
    return f"{authors}), {title}" if title.startswith("chapter") else f"{authors})"


def overview():
    """The central conclusions of each paper."""
    rows = [["Paper", "Central conclusion", "Data", "Verdict"]]
    for name, paper in papers().items():
        table = recorded_conclusions(name)
        first = f"[{short_name(paper)}](#{name}): {support(table)}"
        for row in table.query("central == True").itertuples():
            rows.append([first, row.conclusion, row.data, marked(row.verdict)])
            first = ""
    return markdown(rows, ["---"] * 4)


def scoreboard():
    """The counts of all papers."""
    counts = recorded_counts()
    total = sum(counts.values(), Counter())
    rows = {f"[`{name}`](#{name})": row for name, row in counts.items()} | {"All": total}
    by_ours = sum(
        expected.counts(entry)["recovered"]
        for name, paper in papers().items()
        for entry in recorded_tables(name, paper).values()
        if any(estimator.startswith("ours") for estimator in entry.get("estimators", ()))
    )
    remark = (
        f"Of the {total['reproduced']} reproduced numbers, "
        f"{total['reproduced'] - total[LAST_DIGIT]} also match under ordinary rounding, and "
        f"{total[LAST_DIGIT]} would round to a neighbouring last digit. "
        f"Of the {total['recovered']} recovered numbers, {by_ours} stand in tables that use an "
        "estimator of ours in place of the paper's. "
        "A number that is checked in two ways counts twice."
    )
    return f"{count_table('Paper', rows)}\n\n{fill(remark, 120)}"


def details():
    """Each paper's conclusions, tables and figures."""
    sections = []
    for name, paper in papers().items():
        judged = [["Verdict", "Conclusion (section)", "What counts as support", "What we find"]]
        for row in recorded_conclusions(name).itertuples():
            said, found = f"{row.conclusion} ({row.section})", f"{row.evidence} *Data: {row.data}.*"
            judged.append([marked(row.verdict), said, row.criterion, found])
        rows = {}
        for title, entry in recorded_tables(name, paper).items():
            estimators = ", and ".join(entry.get("estimators", ()))
            is_plain = not estimators or "estimator" in title
            rows[title if is_plain else f"{title}; estimator: {estimators}"] = expected.counts(
                entry
            )
        sections += [f"### {name}", paper.citation, markdown(judged, ["---"] * 4)]
        sections.append(count_table("Table", rows))
        if drawn := figures.titles(name):
            sections.append(
                f'Figures {", ".join(drawn)} are drawn in kind by `figure("{name}", …)`.'
            )
        if left := paper.not_covered:
            sections += ["Not covered:", "\n".join(f"- **{what}**: {left[what]}" for what in left)]
    return "\n\n".join(sections)


def page(text):
    """The page with its generated parts renewed."""
    for part in (overview, scoreboard, details):
        before, mark, rest = text.partition(f"<!-- {part.__name__} -->\n")
        if mark:
            text = f"{before}{mark}\n{part()}\n\n{rest[rest.index('<!-- end -->') :]}"
    return text


def claim():
    """The README's item on the papers."""
    verdicts = pd.concat(map(recorded_conclusions, papers()))["verdict"].value_counts()
    n = Counter(verdicts.to_dict()) + sum(recorded_counts().values(), Counter())
    own, other = n["holds"] + n["does not hold"], n["carries over"] + n["does not carry over"]
    text = (
        "- The papers' main conclusions are [put to the test](docs/replication.md#what-holds). "
        f"They pass {n['holds']} of {own} tests on a paper's own data, tables or design, and "
        f"{n['carries over']} of {other} on other data. In the checks of their numbers, "
        f"{n['reproduced']} are reproduced within a unit of the last digit, {n['derived']} follow "
        f"from the printed estimates, {n['recovered']} come back in simulations, {n['explained']} "
        f"match once we imitate what we infer that the authors did, {n['differs']} differ and "
        f"{n['inconclusive']} are inconclusive. Another {n['analogue']} only stand beside ours "
        "from other data."
    )
    return fill(text, 120, subsequent_indent="  ", break_on_hyphens=False) + "\n"


def record(board):
    """Put these results on record. Long simulations add only the tables that they change."""
    listed = expected.read()
    for name, score in board.scores.items():
        own = listed.setdefault(name, {})
        if score.full:
            own.pop("full", None)
        else:
            judged = score.conclusions[["verdict", "evidence"]]
            own["conclusions"] = {key: list(row) for key, row in judged.iterrows()}
            own["short"] = {part: {} for part in score.parts}
        for part, tables in score.parts.items():
            for title, table in tables.items():
                if not score.full:
                    own["short"][part][title] = expected.entry(table)
                elif expected.changes(table, expected.of_part(name, part).get(title)):
                    own.setdefault("full", {}).setdefault(part, {})[title] = expected.entry(table)
    text = json.dumps({n: listed[n] for n in papers() if n in listed}, indent=1, ensure_ascii=False)
    text = re.sub(
        r"\[\n\s*(.*?)\n\s*\]", lambda m: re.sub(r"\n\s*", " ", f"[{m[1]}]"), text, flags=re.S
    )
    expected.FILE.write_text(text + "\n", encoding="utf-8")


def write_pages():
    PAGE.write_text(page(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
    readme = README.read_text(encoding="utf-8")
    README.write_text(CLAIM.sub(lambda _: claim(), readme), encoding="utf-8")


def problems(board):
    """Why these results must not go on record."""
    found = [reason for score in board.scores.values() for reason in score.not_run.values()]
    if found or (board.conclusions["verdict"] == NOT_RUN).any():
        return [*found[:1], "Run `spatemp-lab data` first."]
    ours = board.verdicts["ours"].astype(float)
    return [f"{expected.label(key)} is no number." for key in ours.index[~np.isfinite(ours)]]


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paper", nargs="?")
    parser.add_argument("--full", action="store_true")
    parser.add_argument("--pages", action="store_true")
    options = parser.parse_args(arguments)
    if not options.pages:
        board = replicate(options.paper, options.full)
        if found := problems(board):
            sys.exit(" ".join(["Nothing was written.", *found]))
        print(*board.changes or ["Nothing has changed."], sep="\n")
        record(board)
    write_pages()


if __name__ == "__main__":
    main()
