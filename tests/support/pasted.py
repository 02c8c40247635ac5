"""A written answer with pictures of every kind, as people paste them."""

import base64
import io
from urllib.parse import quote

from PIL import Image

WIDTH = 7
SVG = f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="5"/>'


def picture(kind):
    Image.new("RGB", (WIDTH, 5), "red").save(data := io.BytesIO(), kind)
    return {f"image/{kind}": base64.b64encode(data.getvalue()).decode()}


ATTACHMENTS = {
    "a.webp": picture("webp"),
    "b.svg": {"image/svg+xml": base64.b64encode(SVG.encode()).decode()},
    "c.svg": {"image/svg+xml": SVG},
    "Capture d'écran (2).png": picture("png"),
    "é&.jpg": picture("jpeg"),
    "Shot 1.00\u202fPM.png": picture("png"),
    "photo.heic": {"image/heic": "AAAA"},
    "scan.tiff": picture("tiff"),
    "empty.png": {},
}
SHOWN = ["webp", "svg", "plain-svg", "spaces", "accent", "reference", "mac"]
NOT_SHOWN = ["photo.heic", "scan.tiff", "empty.png", "image.png", "gone.png", "l'image (1).png"]
TEXT = f"""![webp](attachment:a.webp) ![svg](attachment:b.svg "A title") ![plain-svg](<attachment:c.svg>)
![spaces](attachment:{quote("Capture d'écran (2).png")}) ![accent](attachment:é&.jpg) ![reference][1]
![x](attachment:photo.heic) ![x](attachment:scan.tiff) ![x](attachment:empty.png) ![x](attachment:image.png)
![x](attachment:) <img src="attachment:gone.png"> ![x](<attachment:l'image (1).png>) `![x](attachment:code.png)`
![mac](attachment:Shot%201.00\u202fPM.png)

[1]: attachment:a.webp
"""
