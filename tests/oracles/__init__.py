"""Truth that shares no code with the package."""
