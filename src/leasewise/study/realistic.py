import leasewise
from leasewise.research.realistic import realistic as realistic

vars(leasewise).pop("study", None)  # Importing this package hid the function.
