"""What can go wrong, in words that say how to put it right."""


class LeasewiseError(Exception):
    """Base of every error that Leasewise raises on purpose."""


class InputError(LeasewiseError, ValueError):
    """A file, frame or argument cannot be used. The command exits with status 2."""


class InvalidPlanError(LeasewiseError):
    """A plan leaves demand unserved, or buys what is not on offer. `verify` exits with status 1."""


class PolicyError(LeasewiseError):
    """A policy left demand unserved, or ordered what is not on offer."""
