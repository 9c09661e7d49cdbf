"""The reports of studies. None names a person beside a predicted group or score."""
