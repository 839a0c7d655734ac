import re


def test_pages_allow_only_our_own_scripts_which_are_cached(visit):
    viewer = visit("viewer")
    response = viewer.get("/methods/en-14667")
    policy = response.headers["content-security-policy"]
    assert "default-src 'none'; script-src 'self';" in policy
    assert "unsafe" not in policy
    script = viewer.get(re.search(r'src="([^"]*frame.js)"', response.text)[1])
    assert script.headers["content-type"].startswith("text/javascript")
    assert "immutable" in script.headers["cache-control"]
    assert viewer.get("/static/x/rendering.py").status_code == 404
    assert not any(path.startswith("/pages") for path in viewer.get("/api/v1/openapi.json").json()["paths"])
