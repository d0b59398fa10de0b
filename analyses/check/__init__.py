"""The verdict: how far a posterior is from a fit's normal approximation, and why."""

from .laplace import judge_laplace
from .verdict import DISQUALIFYING, Judgement, is_regular, judge

__all__ = ["DISQUALIFYING", "Judgement", "is_regular", "judge", "judge_laplace"]
