"""One model, solved over many values."""
