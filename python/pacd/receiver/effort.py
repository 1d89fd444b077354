"""How hard to work on a failed frame, and the budget that keeps the default in real time."""

from dataclasses import dataclass

from ..codes.list_viterbi import MAX_LIST_SIZE


@dataclass(frozen=True)
class Effort:
    """Limits on the work for one frame."""

    signals: int
    """Readings of the SIGNAL field. With none, the front end's stands."""
    usual_signals: int
    """Rates and lengths seen before that compete with them."""
    hypotheses: int
    contenders: int
    """Pairs of hypothesis and seed that are decoded."""
    refinements: int
    copies: int
    """Failed frames that are examined as an earlier copy."""
    candidates: int = MAX_LIST_SIZE
    gives_up: bool = True
    """Whether a frame with too little information in its soft bits is passed over."""


# When time is short, the list alone rescues the most frames for what it costs.
THRIFTY = Effort(signals=0, usual_signals=0, hypotheses=0, contenders=1, refinements=0, copies=0, candidates=512)
NORMAL = Effort(signals=2, usual_signals=16, hypotheses=24, contenders=3, refinements=1, copies=3)
DEEP = Effort(signals=4, usual_signals=64, hypotheses=48, contenders=6, refinements=2, copies=16, gives_up=False)

# A model of the cost, in seconds of one core. A clock would make the results differ from run to run.
_FAILURE_BIT_S = 5e-9
_SIGNAL_S, _FRAME_S, _CANDIDATE_S = 150e-6, 80e-6, 0.1e-6
_HYPOTHESIS_S, _HYPOTHESIS_BIT_S = 80e-6, 20e-9
_PASS_S, _PASS_BIT_S = 65e-6, 35e-9
_SHARE_OF_REAL_TIME = 0.16
_RESERVE_S = 0.09


class Budget:
    """Earns a share of the signal's own time, and saves some of it for bursts of failures."""

    def __init__(self) -> None:
        self._balance_s = _RESERVE_S
        self._time_s = 0.0

    def effort_at(self, time_s: float, length: int) -> Effort | None:
        """What a failed frame of `length` bytes that starts then may cost; None if nothing is left."""
        # The front end works longer on a frame that fails, and that comes out of the same share.
        earned_s = _SHARE_OF_REAL_TIME * (time_s - self._time_s) - 8 * length * _FAILURE_BIT_S
        self._balance_s = min(self._balance_s + max(earned_s, 0), _RESERVE_S)
        self._time_s = time_s
        if self._balance_s <= 0:
            return None
        return NORMAL if self._balance_s > _RESERVE_S / 10 else THRIFTY

    def spend_on_signal(self) -> None:
        """Pay for reading a SIGNAL field, and for a first look at the soft bits."""
        self._balance_s -= _SIGNAL_S

    def spend_on_search(self, length: int, hypotheses: int, passes: int, candidates: int) -> None:
        """Pay for that much work on a frame of `length` bytes."""
        self._balance_s -= (
            _FRAME_S
            + hypotheses * (_HYPOTHESIS_S + 8 * length * _HYPOTHESIS_BIT_S)
            + passes * (_PASS_S + 8 * length * _PASS_BIT_S)
            + candidates * _CANDIDATE_S
        )
