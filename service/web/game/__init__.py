"""The balloon game: static files, on the JavaScript client."""
