"""The value of information: what learning each input is worth to a choice between strategies."""

from bnpkit.decisions.valuing import value_of_information

__all__ = ["value_of_information"]
