"""Reading a report back, as a browser would."""

import base64
from html.parser import HTMLParser

SCRIPT = '</script><img src=x onerror=alert(1)><script>alert("2")</script>{{x^2}}\'); exit() #'


class Page(HTMLParser):
    """`sections` holds each section's text, and `rows` the cells of its tables.

    Both have a hyphen for the minus sign, as Python's own formats do.
    """

    def __init__(self, html):
        super().__init__()
        self.html, self.tags, self.attributes = html, set(), []
        self.sections, self.rows, self.listings, self.charts = {}, {}, [], []
        self._section = self._inside = None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes
        if tag == "dd":
            self.sections[self._section] += ": "
        elif tag == "section":
            self._section = dict(attributes)["id"]
            self.sections[self._section], self.rows[self._section] = "", []
        elif tag == "tr":
            self.rows[self._section].append([])
        elif tag in ("th", "td"):
            self.rows[self._section][-1].append("")
        elif tag == "code":
            self.listings.append("")
        elif tag == "img":
            self.charts.append(base64.b64decode(dict(attributes)["src"].partition(",")[2]).decode())
        if tag in ("th", "td", "code"):
            self._inside = tag

    def handle_endtag(self, tag):
        self._inside = None if tag == self._inside else self._inside

    def handle_data(self, text):
        text = text.replace("−", "-")
        if self._section:
            self.sections[self._section] += text
        if self._inside == "code":
            self.listings[-1] += text
        elif self._inside:
            self.rows[self._section][-1][-1] += text

    def row(self, section, name):
        """The other cells of the last row that has this name."""
        return [row[1:] for row in self.rows[section] if row[0] == name][-1]


def assert_is_inert(page):
    """Nothing can run or be fetched."""
    assert not page.tags & {"script", "link", "iframe", "object", "svg", "form"}
    assert not [name for name, _ in page.attributes if name.startswith("on")]
    addresses = [value for name, value in page.attributes if name in ("src", "href")]
    assert all(address.startswith(("#", "data:image/svg+xml;")) for address in addresses)
    assert not [chart for chart in page.charts if "<script" in chart or "<img" in chart]
