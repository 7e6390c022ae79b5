from html.parser import HTMLParser


class Page(HTMLParser):
    """A report's `tags`, `links`, `texts` by tag, and the `rows` and `words` of each section by its heading."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts, self.rows, self.words = [], [], {}, {}, {}
        self._heading, self._in_cell = "", False
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]
        if tag == "tr":
            self.rows.setdefault(self._heading, []).append([])
        if tag in ("td", "th"):
            self.rows[self._heading][-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        if data.strip():
            self.texts.setdefault(self.lasttag, []).append(data)
            self._heading = data if self.lasttag in ("h2", "h3") else self._heading
            self.words[self._heading] = f"{self.words.get(self._heading, '')} {data}"
            if self._in_cell:
                self.rows[self._heading][-1][-1] += data
