"""Coverage of 95% intervals for life at use stress, by every method, in small tests.

Usage: python benchmarks/coverage.py [RUNS]
"""

import itertools
import sys

from common import PAPER, print_table

import ssalt

THETAS = {"exponential": [0.003, 0.03], "weibull": [0.003, 0.03, 1.5]}
SHARE_OF_RUNS = {"direct": 10, "transformed": 10, "profile": 1, "bootstrap": 1}


def main(runs: int) -> None:
    tables: dict[str, list[list[object]]] = {"mean_life": [], "quantile": []}
    for (distribution, theta), beta, units in itertools.product(THETAS.items(), (0, 0.5), (20, 35, 64, 180)):
        results = {
            method: ssalt.study(
                PAPER,
                theta,
                units,
                beta,
                runs * share,
                7,
                use_stress=25,
                method=method,
                distribution=distribution,
                progress=False,
            )
            for method, share in SHARE_OF_RUNS.items()
        }
        lost = results["direct"].select("coverage", "quantile").no_estimate[0] / results["direct"].runs
        for quantity, rows in tables.items():
            covered = [f"{100 * result.select('coverage', quantity).value[0]:.1f}" for result in results.values()]
            rows.append([distribution, beta, units, *covered, f"{100 * lost:.1f}"])
    header = ["distribution", "β", "N", *SHARE_OF_RUNS, "no estimate"]
    print_table("Mean life at stress 25, % covered", header, tables["mean_life"])
    print_table(
        "B10 life at stress 25, % covered", header, [row for row in tables["quantile"] if row[0] != "exponential"]
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 3000)
