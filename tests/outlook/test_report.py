from tests.outlook.builders import gas_outlook, run
from vispera.reports.outlook.page import outlook_page
from vispera.reports.page import render


def test_the_report_shows_the_users_words_as_text(tmp_path):
    text = 'title = "<i>mine</i>"\n[scenarios."<i>dear</i>"]\ndescription = "<i>why</i>"\nshift.gas = 5'
    page = outlook_page(gas_outlook(tmp_path, text))
    html = render(page).partition("</main>")[0]
    assert "&lt;i&gt;dear" in html
    assert "<i>" not in html
    assert "\\u003ci" not in html  # as it would be in a chart
    assert {"Baseline", "Scenarios", "The model", "Each fit"} <= {section.title for section in page.sections}


def test_a_model_with_no_history_still_has_a_report(tmp_path):
    page = outlook_page(run(tmp_path, 'variables.price.terms = [{ form = "constant", level = 55 }]'))
    assert page.headlines[1].value == "55.0 EUR/MWh"
