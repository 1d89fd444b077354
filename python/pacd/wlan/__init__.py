"""802.11a: frame fields, scrambler, interleaver, and the OFDM transmitter and front end."""

__all__: list[str] = []
