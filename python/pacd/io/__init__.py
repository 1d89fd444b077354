"""Sample files and packet captures."""

__all__: list[str] = []
