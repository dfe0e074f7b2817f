"""Charts, sentences and the HTML page."""
