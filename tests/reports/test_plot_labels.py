"""Labels in plots."""

import io
import warnings
from xml.etree import ElementTree

from cvinfer import (
    NormalCV,
)


def test_a_control_character_does_not_break_an_svg():
    results = NormalCV([10, 11, 20, 22], ["a\x01", "a\x01", "b\x08", "b\x08"]).fit()
    for plot in (results.plot, results.plot_pvalue, results.plot_data):
        with warnings.catch_warnings(action="error"):
            plot().figure.savefig(svg := io.BytesIO(), format="svg")
        assert ElementTree.fromstring(svg.getvalue()).tag.endswith("svg")


def test_shortened_labels_stay_distinct():
    filler = "plasma pool of the long-term stability study " * 2
    by_part = [f"{filler}lot {lot} {filler}" for lot in "AB"]
    far_apart = [f"{filler}{a} {filler}{b} {filler}" for a, b in ("11", "12", "21")]
    for labels in (by_part, far_apart, ["a\x01", "a\x02"]):
        values = [10, 11, 13, 20, 22, 23, 30, 31, 35][: 3 * len(labels)]
        with warnings.catch_warnings(action="ignore"):
            results = NormalCV(values, sorted(labels * 3)).fit()
        for texts in (
            results.plot().get_yticklabels(),
            results.plot_data().get_xticklabels(),
            results.plot_pvalue().get_legend().get_texts()[:-1],
        ):
            shown = {" ".join(text.get_text().split()) for text in texts}
            assert len(shown) == len(labels)
            assert labels is not by_part or any("lot B" in text for text in shown)
