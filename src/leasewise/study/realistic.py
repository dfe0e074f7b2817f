from leasewise.research.realistic import realistic as realistic
