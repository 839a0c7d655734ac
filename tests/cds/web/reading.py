"""What a page says, without a browser."""

import re
from html import unescape


def text_of(response, status=200):
    assert response.status_code == status, response.text
    return " ".join(unescape(re.sub(r"<script.*?</script>|<[^>]*>", " ", response.text, flags=re.DOTALL)).split())


def names_in(response):
    return re.findall(r'<a href="/results/\d+">([^<]*)', response.text)
