from leasewise.research.orlib import orlib as orlib
