"""What a processor has an instruction for, and numba no Python for. `translation.py` has the compiled form."""


def lowest_bit(word: int) -> int:
    """Return the position of the lowest bit that is set."""
    return (word & -word).bit_length() - 1
