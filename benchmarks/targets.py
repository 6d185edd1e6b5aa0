"""How every benchmark states a target, so that `run_all.py` can gather them."""

import sys
import time

MARK = "* "


def judge(what, value, *, at_least=None, at_most=None):
    """Print a ratio or a peak of memory against its target. None stands for a missing peer."""
    target = f"at least {at_least:g}" if at_most is None else f"at most {at_most:g}"
    if value is None:
        print(f"{MARK}{what} | | {target} | peer not installed", flush=True)
        return
    met = value >= at_least if at_most is None else value <= at_most
    shown = f"{value:.3g}" if value < 100 else f"{value:,.0f}"
    print(f"{MARK}{what} | {shown} | {target} | {'met' if met else 'MISSED'}", flush=True)


def timed(work):
    """The processor seconds that some work takes, and its result."""
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def peak_gigabytes():
    """The most memory that this process has held so far."""
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 1e9
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
