"""The former name of `leasewise.research`, until the last tests import that."""
