"""Finding, opening, decoding and writing files, wherever they are."""
