"""GNU Radio blocks: thin adapters over the plain objects."""

__all__: list[str] = []
