"""How well readings agree with a reference device: what `insula validate` measures."""
