"""A lab's logo, made fit for its reports."""

import io

from cds.errors import InputError

_MOST_PIXELS = 25_000_000
_LARGEST = (900, 330)  # 55 x 20 mm at 400 dpi


def logo_png(picture: bytes, name: str) -> bytes:
    """Drawn anew, so that nothing but the picture itself is kept of the file."""
    from PIL import Image, ImageOps

    try:
        with Image.open(io.BytesIO(picture), formats=("PNG", "JPEG", "GIF", "BMP", "WEBP")) as image:
            if image.width * image.height > _MOST_PIXELS:
                raise InputError(f"{name}: a logo may have at most {_MOST_PIXELS:,} pixels")
            logo = ImageOps.exif_transpose(image).convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise InputError(f"{name}: this is no picture that can be read. Save the logo as PNG or JPEG.") from None
    logo.thumbnail(_LARGEST)
    file = io.BytesIO()
    logo.save(file, "PNG")
    return file.getvalue()
