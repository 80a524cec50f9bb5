"""Look at what a constructor has read, and at what its checks found."""

import warnings
from unittest import mock

import pytest

import cvinfer
from cvinfer.checks import Audit


class Read(Exception):
    """Stops a constructor once it has its rows."""


def given_to(constructor, *arguments, **keywords):
    """What the checks get from a call to a model, or to its ``from_formula`` or ``from_wide``."""
    with mock.patch.object(Audit, "of_arguments", side_effect=Read) as audit, pytest.raises(Read):
        constructor(*arguments, **keywords)
    return audit.call_args.args[0]


def rows_of(constructor, *arguments, **keywords):
    """The `Rows` of such a call."""
    return given_to(constructor, *arguments, **keywords).rows


def findings(check, constructor, *arguments, **keywords):
    """What one check finds in a call. That of the arguments answers even if the call is refused."""
    with warnings.catch_warnings(action="ignore", category=cvinfer.DataWarning):
        if check not in (each.name for each in cvinfer.checks.registry.OF_ARGUMENTS):
            results = constructor(*arguments, **keywords).fit()
            return list(results._audit.complete(results._fit).findings[check])
        given = given_to(constructor, *arguments, **keywords)
        return list(Audit.of_arguments(given, False).findings[check])


def warned_by(check):
    """A context in which this check must warn."""
    return pytest.warns(cvinfer.DataWarning, match=f"Check: {check}$")
