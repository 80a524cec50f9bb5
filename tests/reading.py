"""Look at the rows that a constructor has read, before they are reduced to statistics."""

from unittest import mock

import pytest

from cvinfer.models import base


class Read(Exception):
    """Stops a constructor once it has its rows."""


def rows_of(constructor, *arguments, **keywords):
    """The `Rows` of a call to a model, or to its ``from_formula`` or ``from_wide``."""
    with mock.patch.object(base, "tabulated", side_effect=Read) as tabulated, pytest.raises(Read):
        constructor(*arguments, **keywords)
    return tabulated.call_args.args[0].rows
