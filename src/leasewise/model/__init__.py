"""The problem and its one ledger. Imports nothing else of Leasewise."""
