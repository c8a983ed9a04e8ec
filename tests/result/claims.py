"""A verdict as data, so that tests assert what is claimed and not how it is worded."""

from bnpkit.result import contents_of


def claims_of(result):
    return [each.claim for said in contents_of(result).assessment.verdict for each in said]


def kinds_of(result):
    return [each.kind for said in contents_of(result).assessment.verdict for each in said]


def claim(result, kind):
    """Give the one claim of this kind."""
    (found,) = (each for each in claims_of(result) if type(each).__name__ == kind)
    return found
