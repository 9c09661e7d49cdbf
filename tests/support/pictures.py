"""Small pictures that differ."""

import io

from PIL import Image


def png(shade=0):
    Image.new("L", (16, 16), shade).save(file := io.BytesIO(), format="png")
    return file.getvalue()
