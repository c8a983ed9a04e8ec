"""The name by which `value_of_information` still builds its `DataSpec`."""

from typing import Any

from bnpkit.intake.spec import DataSpec


def Guidance(unit: Any, key: Any, failed: Any, categorical: Any) -> DataSpec:
    """Give a `DataSpec` of these four."""
    return DataSpec(unit=unit, key=key, failed=failed, categorical=categorical)
