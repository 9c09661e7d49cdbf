"""A recorded visit, summarised, reported and exported."""
