"""The stated rates at which every experiment on false alarms counts them."""

LEVELS = {"At 5 %": 0.05, "At 1 %": 0.01}


def alarms(p_value: float | None) -> dict[str, float]:
    """Return whether a test with this p-value fires at each of the `LEVELS`."""
    if p_value is None:
        raise ValueError("A test that gives no p-value states no rate of false alarms.")
    return {label: p_value < level for label, level in LEVELS.items()}
