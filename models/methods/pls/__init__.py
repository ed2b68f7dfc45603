"""VAR-PLSR and PLS-DFM (Rauhala 2026): factors chosen for their power to predict the panel."""
