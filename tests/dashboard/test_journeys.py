from playwright.sync_api import expect


def test_demo_shows_a_front_and_a_clicked_design(page, serving):
    with serving("demo") as address:
        page.goto(address + "?run=demo-converter")
        page.locator("#front .point").first.click(force=True)
        expect(page.locator("#design")).to_contain_text("planet_speed <= 6000 rpm")
        expect(page.locator("#design .js-plotly-plot")).to_have_count(2)
