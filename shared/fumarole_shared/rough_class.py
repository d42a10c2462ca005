"""The class that follows from the frequency index alone, for a network with no classifier yet."""

HIGHEST_LP = -0.7
LOWEST_VT = 0.0


def rough_class(frequency_index: float | None) -> str:
    if frequency_index is None:
        return "unknown"
    if frequency_index < HIGHEST_LP:
        return "LP"
    return "VT" if frequency_index > LOWEST_VT else "HB"
