"""What a user does in the browser, in the units of the chromatogram."""

from tests.cds.api import lab

_CHART = "document.querySelector('#chromatogram').chart"
VIEW = f"{_CHART}.view"
SIGNAL = f"{_CHART}.shown.lines.find((line) => line.style === 'signal')"
OVERLAYS = f"{_CHART}.shown.lines.filter((line) => line.style === 'overlay')"
_PLACE = """([minutes, signal]) => {
  const plot = document.querySelector("#chromatogram .plot"), frame = plot.getBoundingClientRect();
  const along = (axis, value) => {
    const [first, second] = [...plot.querySelectorAll(`text.${axis}`)].map((tick) =>
      ({ value: Number(tick.textContent), pixel: Number(tick.getAttribute(axis)) }));
    return first.pixel + ((value - first.value) * (second.pixel - first.pixel)) / (second.value - first.value);
  };
  return [frame.left + along("x", minutes), frame.top + along("y", signal)];
}"""
_PASTE = """(cell, text) => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text/plain", text);
  cell.focus();
  cell.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
}"""
_DROP = """([name, text]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).first.click()
    page.wait_for_load_state()


def log_in(page, name):
    """By keyboard alone."""
    page.wait_for_url("**/login*")
    page.get_by_label("Name", exact=True).fill(name)
    page.keyboard.press("Tab")
    page.keyboard.insert_text(lab.PASSWORD)
    page.keyboard.press("Enter")
    page.wait_for_url("**/results")


def wait_for_chart(page):
    page.wait_for_selector("[data-view=whole]:enabled")


def zoom_to(page, component):
    wait_for_chart(page)
    before = page.locator("#chromatogram").get_attribute("data-drawn")
    page.locator("#peaks").get_by_text(component).click()
    page.wait_for_selector(f'#chromatogram:not([data-drawn="{before}"])')


def place_of(page, time_s, signal):
    """In the page's pixels, read from the numbers on the axes."""
    return page.evaluate(_PLACE, [time_s / 60, signal])


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()


def paste(cell, rows):
    cell.evaluate(_PASTE, "".join("\t".join(row) + "\r\n" for row in rows))


def drop(page, name, content):
    page.evaluate(_DROP, [name, content.decode()])


def give_reason(page, reason):
    page.get_by_role("textbox", name="Reason").fill(reason)
    page.keyboard.press("Enter")
