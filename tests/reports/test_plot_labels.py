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
