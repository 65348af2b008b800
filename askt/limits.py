"""The largest things that a study accepts. Each is checked before anything of that size is built."""

from askt.errors import LimitError

DIMENSION = 100_000
STATE_NUMBERS = 50_000_000
"""Population x dimension, or whatever an algorithm's largest array is: 400 MB."""
CANDIDATES_PER_CALL = 1_000_000
CONSTRAINTS = 10_000
"""Unnamed ones, in a result."""
WRITTEN_CONSTRAINTS = 1_000
CONSTRAINT_LENGTH = 10_000
CONSTRAINT_NESTING = 32
OBJECTIVES = 10
OUTPUTS = 1_000
"""Different names in a study."""
OUTPUT_LENGTH = 1_000
ARRAY_NUMBERS = 250_000
"""In all the arrays of one result, so that it fits in a message of 4 MB."""
DATA_NUMBERS = 300_000
"""The measurements of a study, with their sigmas and places, so that they too fit in a message."""
NOTES = 20
NOTE_LENGTH = 1_000
CHOICES = 10_000
NAME_LENGTH = 200
"""For studies, variables, outputs, workers and request ids."""
CHOICE_LENGTH = 1_000
REASON_LENGTH = 4_000
OPTIONS_LENGTH = 100_000
BUDGET = 2**53
"""Ids stay exact in languages whose only number is a double."""
LARGEST_COORDINATE = 1e100
"""Squared distances between points stay finite."""

STUDY_FILE_BYTES = 16_000_000
STUDY_FILE_TABLES = 500_000
"""Tables and lists together."""
STUDY_FILE_NESTING = 32
"""Brackets within brackets, and the dotted parts of a key."""
STUDY_FILE_WORD = 1_000
"""The length of a number, or of a key without quotes."""
SHEET_BYTES = 256_000_000
"""A CSV file, or a workbook when it is unpacked."""
SHEET_ROWS = 2_000_000
SHEET_COLUMNS = 150_000
SHEET_CELLS = 15_000_000
WORKBOOK_ROWS, WORKBOOK_COLUMNS = 1_048_576, 16_384
"""What Excel can open, and so the most that is written."""
WORKBOOK_PARTS = 10_000
WORKBOOK_ELEMENTS = 300_000
"""XML elements in one row, and all those outside the rows."""
WORKBOOK_NESTING = 64
WORKBOOK_TAG_BYTES = 4_000_000


def check(what: str, amount: float, limit: float, advice: str = "") -> None:
    """Refuse an amount that is past its limit."""
    if amount > limit:
        raise LimitError(f"{what} is {amount:,}, past the limit of {limit:,}" + (f"; {advice}" if advice else ""))
