"""Published claims, and the studies that check them."""

from ppa_validation.claims import Claim, Verdict
from ppa_validation.runner import STUDIES, Validation, validate

__all__ = ["STUDIES", "Claim", "Validation", "Verdict", "validate"]
