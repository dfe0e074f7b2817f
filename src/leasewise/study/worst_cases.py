import leasewise
from leasewise.research.worst_cases import star as star

vars(leasewise).pop("study", None)  # Importing this package hid the function.
