"""Results that an edit to one of their series cannot change."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from durable_goods.reporting import Summarised


class HandsOutCopies(Summarised):
    """A result whose series and tables are copied when read, since its methods rely on them."""

    if not TYPE_CHECKING:  # a type checker would take this to allow any attribute

        def __getattribute__(self, name: str) -> object:
            value = super().__getattribute__(name)
            series = isinstance(value, np.ndarray) and value.ndim == 1
            return value.copy() if series or isinstance(value, pd.Series | pd.DataFrame) else value
