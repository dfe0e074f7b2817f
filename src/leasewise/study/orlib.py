import leasewise
from leasewise.research.orlib import orlib as orlib

vars(leasewise).pop("study", None)  # Importing this package hid the function.
