"""Files and frames in. Every guess about a messy file is made here."""
