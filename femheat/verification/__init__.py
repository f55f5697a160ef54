"""The finite elements against answers that are known in other ways."""

from femheat.verification.suite import verify

__all__ = ["verify"]
