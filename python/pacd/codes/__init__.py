"""Channel codes: a module for each family."""

__all__: list[str] = []
