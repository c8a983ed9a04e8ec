"""Stands in front of jsonschema's optional parser of IRIs, which takes seconds to import.

Altair and nbformat import jsonschema, and neither checks an IRI. See tests/conftest.py.
"""

raise ImportError("rfc3987_syntax is left out while bnpkit is tested.")
