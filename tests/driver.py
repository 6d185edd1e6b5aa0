"""Working a Lab through its widgets, as the browser would."""

import html
import re

import ipywidgets as ipw


def visible(widget):
    if widget.layout.display != "none":
        yield widget
        for child in getattr(widget, "children", ()):
            yield from visible(child)


def control(lab, label):
    return next(w for w in visible(lab) if getattr(w, "description", "").startswith(label))


def choose(lab, label, value, wait=True):
    widget = control(lab, label)
    setattr(widget, "label" if isinstance(widget, ipw.Dropdown) else "value", value)
    if wait:
        lab.wait()


def click(lab, label, wait=True):
    control(lab, label).click()
    if wait:
        lab.wait()


def open_tab(lab, title):
    lab._tabs.selected_index = list(lab._tabs.titles).index(title)


def markup(lab, css_class):
    return " ".join(w.value for w in visible(lab) if css_class in w._dom_classes)


def text(lab, css_class="sl-prose"):
    return html.unescape(re.sub(r"<[^>]*>", " ", markup(lab, css_class)))


def message(lab):
    return text(lab, "sl-message").strip()


def assert_code_gives_the_result(lab, **given):
    exec(lab.code, given)
    assert repr(given["fit"]) == repr(lab.fit)
    assert given["fit"].params.equals(lab.fit.params)
