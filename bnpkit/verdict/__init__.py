"""Every judgment of a result, made once and kept as an `Assessment`, and its text and HTML."""
