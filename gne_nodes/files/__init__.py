"""Text and tables in, values that know their place out."""
