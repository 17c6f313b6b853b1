"""Tables of numbers, as spreadsheets and programs save them."""
