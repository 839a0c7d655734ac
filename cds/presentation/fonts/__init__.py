"""The fonts of plots and PDFs. They are installed with the program, so a report looks the same on every PC."""

from pathlib import Path

# For Chinese, Japanese and Korean. Latin, Greek and Cyrillic are in DejaVu Sans, which comes with matplotlib.
EAST_ASIAN_FONT = Path(__file__).with_name("wqy-microhei.ttc")
