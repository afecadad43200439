"""Put drawn modes through drawn histories, and judge safety rules 1 to 7 at the emulated device.

.venv/bin/python -m benchmarks.histories [--histories N] [--first-seed N]

It then switches each rule off in turn, and must find that rule broken.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor

from tests.support.histories.sabotage import SWITCHES, first_violation
from tests.support.histories.session import HISTORIES_A_MODE, play


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--histories", type=int, default=20_000)
    parser.add_argument("--first-seed", type=int, default=100_000)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.histories)
    pulses = stimulated = violations = 0
    with ProcessPoolExecutor() as pool:
        outcomes = pool.map(play, seeds, chunksize=4 * HISTORIES_A_MODE)
        for done, (count, violation) in enumerate(outcomes, 1):
            pulses, stimulated = pulses + count, stimulated + bool(count)
            if violation:
                violations += 1
                print(violation if violations == 1 else violation.partition("\n")[0], flush=True)
            if done % 1000 == 0:
                print(f"{done} of {len(seeds)} histories", file=sys.stderr)
        print(f"{len(seeds)} histories, {stimulated} with pulses, {pulses} pulses judged:", end=" ")
        print(f"{violations} violations.")
        found = list(pool.map(first_violation, SWITCHES, [seeds[:2000]] * len(SWITCHES)))
    for rule, first in zip(SWITCHES, found, strict=True):
        words = f"history {first[0] - seeds[0] + 1}: {first[1]}" if first else "NOT NOTICED"
        print(f"With rule {rule} off, {words}")
    return int(bool(violations) or not all(found))


if __name__ == "__main__":
    sys.exit(main())
