"""The default algorithm: a portfolio of searches, its schedule, and their presets. docs/auto.md has the rules."""
