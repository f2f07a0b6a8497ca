"""`fleet view`: what the results of a store say, as a web page and on paper."""
