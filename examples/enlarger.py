"""An enlarger of your own: idid roundtrip photo.png --up enlarger.py:enlarge"""

from PIL import Image, ImageFilter


def enlarge(image, size):
    """Lanczos, then an unsharp mask. `image` is a NumPy array, and `size` is (width, height)."""
    large = Image.fromarray(image).resize(size, Image.Resampling.LANCZOS)
    return large.filter(ImageFilter.UnsharpMask(radius=1, percent=60, threshold=0))
