"""`python -m draw FOLDER SEED SCALE FAMILY...` writes `FOLDER/FAMILY.jsonl` for each family."""

import importlib
import json
import sys
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

from .case import Draw


def write(folder: Path, family: str, draw: Draw) -> None:
    counts: Counter[str] = Counter()
    lines = []
    for case in importlib.import_module(f".{family}", __package__).cases(draw):
        counts[case.op] += 1
        lines.append(
            json.dumps(case.encoded(counts[case.op]), separators=(",", ":"), allow_nan=False)
        )
    (folder / f"{family}.jsonl").write_text("\n".join(lines) + "\n", newline="\n")
    print(f"drew {len(lines)} cases of {family}")


def main() -> None:
    folder, seed, scale, *families = sys.argv[1:]
    Path(folder).mkdir(parents=True, exist_ok=True)
    # Overflow, NaN and empty inputs are drawn on purpose.
    np.seterr(all="ignore")
    warnings.simplefilter("ignore", RuntimeWarning)
    for family in families:
        write(Path(folder), family, Draw(np.random.default_rng(int(seed)), int(scale)))


main()
