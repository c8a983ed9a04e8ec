"""What every package needs: errors, notes, limits, seeds, progress and prose."""
