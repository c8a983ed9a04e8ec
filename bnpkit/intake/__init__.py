"""From what the user brings to checked runs: every decision on roles and designs."""
