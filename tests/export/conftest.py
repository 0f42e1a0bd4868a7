import pytest

from tests.support.town import browser_page


@pytest.fixture(scope="module")
def page():
    with browser_page() as page:
        yield page
