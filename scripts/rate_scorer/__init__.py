"""Trains the pulse counter and the heart-rate scorer that ship in `insula.dsp.heart`."""
