"""Tables as people and spreadsheets save them: their cells, their numbers and their layout."""
