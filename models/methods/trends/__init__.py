"""Mixed-frequency factor models on a daily calendar (Fuleky and Bonham): CTFM and SSFM."""
