"""What comes of evaluating candidates: one table of results, the goal that scores it, and the views that users get."""
