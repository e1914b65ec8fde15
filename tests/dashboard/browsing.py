"""Steps that the browser tests share."""

from playwright.sync_api import expect

from drawbar.optimizer import load

_PASTE = """(cell, text) => { const clipboardData = new DataTransfer(); clipboardData.setData("text", text);
    cell.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true, cancelable: true})); }"""


def box(page, name):
    return page.locator(f"[data-name='{name}']").locator("input, select").first


def most(page, name):
    return page.locator(f"[data-name={name}] input[placeholder='at most']")


def opened(page, address):
    page.goto(address)
    expect(page.locator(".counts")).to_be_visible()


def started(page, runs, name):
    box(page, "name").fill(name)
    page.get_by_role("button", name="Start").click()
    expect(page.locator("#status")).to_contain_text("finished")
    return load(runs / name)


def taken(page, label):
    with page.expect_download() as waiting:
        page.get_by_role("link", name=label).click()
    return waiting.value.path()


def paste(page, text):
    page.get_by_label("row 1, column 1", exact=True).evaluate(_PASTE, text)
