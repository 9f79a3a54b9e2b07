from html.parser import HTMLParser

import numpy as np
import pytest

from calib.laws.unified import curve as law
from calib.posterior.posterior import Posterior
from calib.records.specimens import LabData, Skipped, Specimen
from fragility.report.page import render


class Page(HTMLParser):
    """A study's report, or one that is rendered already, as a browser would take it apart."""

    def __init__(self, study):
        super().__init__()
        self.html = study if isinstance(study, str) else render(study)
        self.tags, self.text, self.tables, self.drawn = [], {None: ""}, {}, []
        self._section = self._last = None
        self.feed(self.html)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        self._last = tag
        if tag == "section":
            self._section = dict(attrs)["id"]
            self.text[self._section], self.tables[self._section] = "", []
        elif tag == "table":
            self.tables[self._section].append([])
        elif tag == "tr":
            self.tables[self._section][-1].append([])
        elif tag in ("td", "th"):
            self.tables[self._section][-1][-1].append("")

    def handle_endtag(self, tag):
        self._last = None

    def handle_data(self, data):
        if self._last != "style":
            self.text[self._section] += data
        if self._last in ("td", "th"):
            self.tables[self._section][-1][-1][-1] += data
        elif self._last == "text":
            self.drawn.append(data)

    def rows(self, section, table=0):
        header, *body = self.tables[section][table]
        return {row[0]: dict(zip(header, row, strict=True)) for row in body}


@pytest.fixture(scope="session")
def page():
    return Page


@pytest.fixture(scope="session")
def fitted():
    """Builds a posterior by hand, with synthetic tests that lie on its mean curve."""

    def build(ids=("A", "B"), name="site", synthetic=False, **more):
        random = np.random.default_rng(1)
        means = {"e1v": 1.8, "rho_c": 0.2, "alpha": 4.0, "sigma": 0.002, "xi": 0.3, "rho": 0.4}
        draws = {key: mean * np.exp(0.03 * random.standard_normal(400)) for key, mean in means.items()}
        stress, specimens = np.array([25.0, 100.0, 400.0]), []
        for label, e0 in zip(ids, np.linspace(0.8, 1.0, len(ids)), strict=True):
            state = np.log(stress[:1]) - law.log_limiting_stress(e0, 1.8, 0.2)
            ratio = law.compression("continuous", state, stress[1:] / stress[0] - 1, np.array([0.2]), np.array([4.0]))
            void_ratio = e0 * np.r_[1.0, ratio, ratio[-1] * 1.02]
            specimens.append(Specimen(label, np.r_[stress, 50.0], void_ratio))
        skipped = (Skipped("Z9", "it has one reading"),)
        data = LabData(tuple(specimens), skipped, ("/private/lab.csv",), synthetic=synthetic, notes=("Read as kPa.",))
        return Posterior(name, draws, data=data, **more)

    return build
