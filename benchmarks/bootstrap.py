"""999 bootstrap draws of a lag model on 400 regions, against one cold fit with its impacts.

Run: python benchmarks/bootstrap.py. A cold fit has new weights, so nothing is cached with them.
Times are processor seconds, so run it with one thread: OMP_NUM_THREADS=1.
"""

from regression import FORMULA, example, weights
from targets import judge, timed

import spatemp_lab as sl

if __name__ == "__main__":
    data, links = example(400)
    model = sl.SpatialLag(FORMULA)

    def cold():
        fit = model.fit(data, weights(links))
        fit.impact_intervals()
        return fit

    fit = cold()  # which also pays for the imports
    fit.bootstrap(19)
    one = sorted(timed(cold)[0] for _ in range(5))[2]
    many, _ = timed(lambda: fit.bootstrap(999).impact_intervals())
    print(f"One cold fit with its impacts: {one:.3f} s\n999 draws with theirs: {many:.2f} s")
    judge(
        "999 bootstrap draws of a lag model on 400 regions, in cold fits", many / one, at_most=100
    )
