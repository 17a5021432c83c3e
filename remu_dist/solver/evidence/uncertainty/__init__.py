"""Error bars for least squares. The rows alone decide them, so a reader needs no solver."""
