"""The same results give the same stored study, by whichever way they come in."""
