"""Monte Carlo experiments from the papers, which `factorcast simulate` runs."""
