"""From frames seen to priors and hypotheses. It knows no decoder."""

__all__: list[str] = []
