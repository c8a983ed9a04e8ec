"""What BNJ and BNC are made of: samplers, tabulation, diagnostics and the inspectable fit."""
