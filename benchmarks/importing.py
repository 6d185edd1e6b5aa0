"""Importing spatemp_lab against importing pandas. Run: python benchmarks/importing.py"""

import os
import subprocess
import sys
import tempfile

from targets import judge

REPEATS = 7
TIMED = "import time; start = time.process_time(); import {}; print(time.process_time() - start)"


def seconds(package, env):
    """The processor seconds of the import in a new interpreter."""
    return float(subprocess.check_output([sys.executable, "-c", TIMED.format(package)], env=env))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        # An installed package has its bytecode, and a checkout may not: the first run writes it.
        env = os.environ | {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        packages = ("spatemp_lab", "spatemp_lab.models", "pandas")
        runs = [[seconds(package, env) for package in packages] for _ in range(1 + REPEATS)]
    ours, models, peer = map(min, zip(*runs[1:], strict=True))
    print(f"import spatemp_lab: {ours:.3f} s; import pandas: {peer:.3f} s")
    print(f"With all models, as at the first use: {models:.3f} s, {models / peer:.1f} times pandas")
    judge("`import spatemp_lab`: times the time of `import pandas`", ours / peer, at_most=1.5)
