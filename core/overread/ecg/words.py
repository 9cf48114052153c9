"""Numbers in sentences."""


def counted(count: int, noun: str) -> str:
    """Such as `1 ECG` or `1,200 ECGs`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
