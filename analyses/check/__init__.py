"""The verdict: how far a posterior is from a fit's normal approximation, and why."""

from .verdict import Judgement, judge

__all__ = ["Judgement", "judge"]
