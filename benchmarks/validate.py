"""Print our value beside each figure of the three settlement papers: python benchmarks/validate.py"""

import warnings

from validation import footing, lofman, low

from calib import GeofragWarning

PAPERS = (
    ("Clay by FOSM and sampling (Löfman and Korkiala-Tanttu 2021)", lofman),
    ("Staged embankment with drains (Low 2008)", low),
    ("Footing on sand", footing),
)


def main() -> None:
    warnings.simplefilter("ignore", GeofragWarning)
    for title, paper in PAPERS:
        print(f"\n## {title}\n\n| quantity | paper | ours | remark |\n|---|---|---|---|")
        for row in paper.rows():
            print("| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |")


if __name__ == "__main__":
    main()
