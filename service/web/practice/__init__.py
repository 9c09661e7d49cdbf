"""The page on which a person practises naming faces."""
