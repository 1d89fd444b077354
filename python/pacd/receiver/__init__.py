"""Assisted decoding: soft bits and knowledge in, frames out."""

__all__: list[str] = []
