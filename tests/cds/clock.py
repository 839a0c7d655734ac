"""The application's clock, set forward or back."""

import sys
from contextlib import contextmanager
from datetime import datetime, timedelta

import pytest


@contextmanager
def moved_clock(**by):
    class Meta(type):
        def __instancecheck__(cls, value):
            return isinstance(value, datetime)

    class Moved(datetime, metaclass=Meta):
        @staticmethod
        def now(tz=None):
            return datetime.now(tz) + timedelta(**by)

    with pytest.MonkeyPatch.context() as patch:
        for name, module in list(sys.modules.items()):
            if name.startswith(("cds.store", "cds.exchange")) and getattr(module, "datetime", None) is datetime:
                patch.setattr(module, "datetime", Moved)
        yield
