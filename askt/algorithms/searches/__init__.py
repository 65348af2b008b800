"""The searches that `auto` combines. Each follows `interface.Search`, and keeps its tuned numbers in a `Tuning`."""
