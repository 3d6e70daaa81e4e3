"""A trial's economic evaluation, from its REDCap export to the chapter in Word.

    python examples/trial_analysis.py [DOCUMENT]

The trial is simulated. Every choice is in exports/redcap.toml, and docs/trial.md explains them.
`polars-vs run examples/exports/redcap.toml -o chapter.docx` writes the same document.
"""

import sys
from pathlib import Path

import polars_vs as pvs

PLAN = Path(__file__).parent / "exports" / "redcap.toml"


def main(document: str = "simulated-chapter.docx") -> None:
    results = pvs.Plan.read(PLAN).run()
    # Output that is redirected on Windows has an encoding which lacks some characters.
    sys.stdout.reconfigure(errors="replace")
    print(results)
    print(f"\nThe chapter is in {results.write(document)}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
