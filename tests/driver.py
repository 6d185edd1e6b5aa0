"""Working a Lab through its widgets, as the browser would."""

import html
import json
import re

import ipywidgets as ipw

from spatemp_widgets.controls.picker import Picker


def visible(widget):
    if widget.layout.display != "none":
        yield widget
        for child in getattr(widget, "children", ()):
            yield from visible(child)


def labels(lab):
    return [getattr(widget, "description", "") for widget in visible(lab)]


def control(lab, label, nth=0):
    """The control of this name, or else one whose name begins so. Folds are opened to find it."""
    for _ in range(2):
        named = [w for w in visible(lab) if getattr(w, "description", "").startswith(label)]
        if found := ([w for w in named if w.description == label] or named)[nth:]:
            return found[0]
        for fold in [w for w in visible(lab) if getattr(w, "icon", "") == "caret-right"]:
            fold.click()
    raise LookupError(f"No control {label!r} among {list(filter(None, labels(lab)))}")


def options(lab, label):
    return [text for text, _ in control(lab, label).options]


def shown(lab, label, nth=0):
    """What a control displays."""
    widget = control(lab, label, nth)
    if isinstance(widget, Picker):
        return widget.chosen if widget.mode == "many" else next(iter(widget.chosen), None)
    return widget.label if isinstance(widget, ipw.Dropdown) else widget.value


def choose(lab, label, value, wait=True, nth=0):
    widget = control(lab, label, nth)
    if isinstance(widget, Picker):
        wanted = value if widget.mode == "many" else [value]
        assert set(wanted) <= set(widget.labels), widget.labels
        if widget.mode in ("one", "many"):
            widget.chosen = wanted
        else:
            widget._handle_custom_msg({"label": value}, [])
    elif isinstance(widget, ipw.Dropdown):
        widget.label = value
    else:
        widget.value = str(value) if isinstance(widget, ipw.Textarea) else value
    if wait:
        lab.wait()


def tick(lab, label, entry, on=True):
    others = [name for name in shown(lab, label) if name != entry]
    choose(lab, label, [*others, entry] if on else others)


def click(lab, label, wait=True):
    """Click a button, be it a widget or part of a piece of HTML."""
    pattern = r'<button[^>]*data-action="([^"]*)"([^>]*)>([^<]*)'
    pieces = " ".join(w.value for w in visible(lab) if isinstance(w, ipw.HTML))
    for action, attributes, words in re.findall(pattern, pieces):
        if html.unescape(words) == label or f'title="{html.escape(label)}' in attributes:
            lab._shell.receive({"action": json.loads(html.unescape(action))})
            break
    else:
        named = [w for w in visible(lab) if isinstance(w, ipw.Button)]
        exact = [w for w in named if label in (w.description, w.tooltip)]
        found = exact or [w for w in named if w.description.startswith(label)]
        assert found, f"No button {label!r}. The message is: {message(lab)}"
        assert not found[0].disabled
        found[0].click()
    if wait:
        lab.wait()


def add_step(lab, title, **choices):
    click(lab, "Add a step")
    choose(lab, "Kind of step", title)
    for label, value in choices.items():
        choose(lab, label.replace("_", " "), value)


def open_tab(lab, title):
    tabs = lab._steps if title in lab._steps.titles and title not in lab._tabs.titles else lab._tabs
    tabs.selected_index = list(tabs.titles).index(title)
    lab.wait()


def map_pane(lab, which=0):
    return lab._maps.panes[which]


def click_region(lab, region, extending=False, which=0):
    regions = map_pane(lab, which).map
    regions._receive(None, {"click": regions.regions.get_loc(region), "extending": extending}, [])
    lab.wait()


def chart(lab):
    """The plot in the open tab."""
    return list(lab._views.values())[lab._tabs.selected_index].chart


def markup(lab, css_class):
    return " ".join(w.value for w in visible(lab) if css_class in w._dom_classes)


def text(lab, css_class="sl-prose"):
    return html.unescape(re.sub(r"<[^>]*>", " ", markup(lab, css_class)))


def message(lab):
    """The error, if there is one."""
    found = re.search(r'role="alert">([^<]*)', markup(lab, "sl-message"))
    return html.unescape(found[1]) if found else ""


def notices(lab):
    return " ".join(map(html.unescape, re.findall('sl-remark">([^<]*)', markup(lab, "sl-message"))))


def assert_code_gives_the_result(lab, **given):
    exec(lab.code, given)
    assert repr(given["fit"]) == repr(lab.fit)
    assert given["fit"].params.equals(lab.fit.params)
