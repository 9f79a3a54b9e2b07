"""Draw the README's figure: the fragility curves of the demo's report, on white and labelled as synthetic."""

import re
from pathlib import Path

import fragility as fr
from fragility.report import plotting
from fragility.report.blocks import Figure
from fragility.report.sections import sweep

_BACKGROUND = '<rect width="100%" height="100%" fill="white"/>'
_LABEL = '<text x="392" y="24" font-family="sans-serif" font-size="7" font-weight="bold">SYNTHETIC SITE</text>'


def main() -> None:
    with plotting.style():
        section = sweep.section(fr.demo())
    assert section
    figure = next(block for block in section.blocks if isinstance(block, Figure))
    on_white = re.sub(r"(<svg[^>]*>)", rf"\1{_BACKGROUND}", figure.svg, count=1)
    drawing = on_white.replace("</svg>", f"{_LABEL}</svg>")
    Path(__file__).with_name("demo-fragility.svg").write_text(drawing, encoding="utf-8")


if __name__ == "__main__":
    main()
