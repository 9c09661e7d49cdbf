"""From a manifest of people to a report and a card. A study writes no model.

Each recipe is the module of its name, whose `study` returns the card and the report.
"""

# Each recipe, and the options that only it takes.
RECIPES = {
    "wristband": ("window",),
    "pulse-shape": (),
    "eeg-markers": ("channels", "reference"),
    "decoding": ("channels", "classes", "decoder"),
    "game-events": (),
}
