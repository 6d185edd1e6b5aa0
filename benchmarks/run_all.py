"""Rerun the benchmarks, and end with a Markdown table of each result against its target.

Run: python benchmarks/run_all.py [NAME ...]. Each gets a process of its own, with one thread.
The exit status is 1 if one of them broke or stated no target; a missed target is a result.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path

from targets import MARK

ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
HEAD = ["| Benchmark | What | Measured | Target | Verdict |", "|---|---|--:|---|---|"]


def scripts(folder):
    """The files that can be run, by name."""
    return {
        path.stem: path
        for path in sorted(folder.glob("*.py"))
        if path.name != Path(__file__).name and "__main__" in path.read_text(encoding="utf-8")
    }


def run(script):
    """Show what the script prints. Return its verdicts, and what went wrong, if anything."""
    env = os.environ | ONE_THREAD | {"PYTHONUNBUFFERED": "1", "PYTHONIOENCODING": "utf-8"}
    command, verdicts = [sys.executable, script], []
    with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, encoding="utf-8") as process:
        for line in process.stdout:
            print(line, end="", flush=True)
            if line.startswith(MARK):
                verdicts.append(line.removeprefix(MARK).strip())
    if process.returncode:
        return verdicts, f"It ended with status {process.returncode}; see its output above"
    return verdicts, None if verdicts else "It stated no target"


def main(arguments=None, folder=Path(__file__).parent):
    known = scripts(folder)
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(known)}")
    names = [Path(name).stem for name in parser.parse_args(arguments).names] or list(known)
    if unknown := [name for name in names if name not in known]:
        parser.error(f"there is no benchmark {unknown[0]!r}. Choose from {', '.join(known)}.")
    rows, broken = [], False
    for name in names:
        print(f"== {name}", flush=True)
        start = time.monotonic()
        verdicts, fault = run(known[name])
        print(f"== {name} took {time.monotonic() - start:.0f} s\n", flush=True)
        rows += [f"| {name} | {verdict} |" for verdict in verdicts]
        if fault:
            rows.append(f"| {name} | {fault} | | | BROKEN |")
            broken = True
    print(*HEAD, *rows, sep="\n")
    return int(broken)


if __name__ == "__main__":
    sys.stdout.reconfigure(encoding="utf-8")  # Windows would write a log in a code page without ρ
    sys.exit(main())
