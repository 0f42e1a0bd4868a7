"""Users' files, written as their publishers write them."""
