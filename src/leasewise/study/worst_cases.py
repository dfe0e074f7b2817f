from leasewise.research.worst_cases import star as star
