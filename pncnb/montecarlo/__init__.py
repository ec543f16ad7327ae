"""The runner, its statistics and its files. Nothing here knows a scheme."""
