"""How every benchmark states a target, so that `run_all.py` can gather them."""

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
