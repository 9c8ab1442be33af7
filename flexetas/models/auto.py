"""The self-tuning model. Until its selection rule exists, it is parametric ETAS."""

from flexetas.models.etas import fit_etas as fit_auto

__all__ = ["fit_auto"]
