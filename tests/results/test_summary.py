import pickle
from html.parser import HTMLParser

import numpy as np

import fieldfit as ff


def summary_with(name):
    rng = np.random.default_rng(0)
    return ff.fit(rng.normal(size=20), ff.ARMA(), exog={name: rng.normal(size=20)}).summary()


def test_a_name_stays_text_in_html():
    name, tags, texts = "<script>alert('&amp;')</script>", set(), []
    parser = HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), texts.append
    parser.feed(pickle.loads(pickle.dumps(summary_with(name)))._repr_html_())
    assert name in texts
    assert tags == {"p", "b", "table", "tr", "th", "td"}


def test_a_name_cannot_break_a_line_or_steer_a_terminal():
    summary = summary_with("dosé\N{NO-BREAK SPACE}1\n\x1b[2J")
    assert "\ndosé\N{NO-BREAK SPACE}1\\n\\x1b[2J " in summary
    assert summary.count("\n") == summary_with("dose").count("\n")
