"""HTML from pieces. Plain text is always escaped; only `Html` passes as it is."""

import base64
import html
from collections.abc import Iterable, Sequence

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2128; background: #fff;
       max-width: 62rem; margin: 2rem auto; padding: 0 1.5rem; overflow-wrap: break-word }
h1 { margin-bottom: 0 }
h2 { border-bottom: 1px solid #cfd4dc; margin-top: 2.5rem }
h3 { margin: 1.8rem 0 .4rem }
h2, h3 { break-after: avoid }
a { color: #0b66b0 }
summary { color: #0b66b0; cursor: pointer }
nav a { margin-right: 1.2rem }
table { border-collapse: collapse; margin: .8rem 0; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: .2rem 1.2rem .2rem 0;
         border-bottom: 1px solid #e4e7ec }
th { border-color: #9aa3b0 }
figure { margin: 1rem 0; break-inside: avoid }
img { max-width: 100% }
figcaption, .muted { color: #5f6875; font-size: 90% }
.warning { background: #fff6e0; border-left: 4px solid #e69f00; padding: .35rem .8rem;
           margin: .4rem 0 }
@media print { nav { display: none } body { margin: 0; font-size: 10pt } }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Html(str):
    """Text that is markup already."""


def joined(pieces: Iterable[object]) -> Html:
    return Html("".join(p if isinstance(p, Html) else html.escape(str(p)) for p in pieces))


def element(name: str, *content: object, **attributes: str) -> Html:
    """Return an element; write `class_` for the attribute `class`."""
    pairs = "".join(f' {k.rstrip("_")}="{html.escape(v)}"' for k, v in attributes.items())
    return Html(f"<{name}{pairs}>{joined(content)}</{name}>\n")


def paragraph(*content: object) -> Html:
    return element("p", *content)


def muted(text: str) -> Html:
    return element("p", text, class_="muted")


def warnings(texts: Iterable[str]) -> Html:
    return joined(element("p", text, class_="warning") for text in dict.fromkeys(texts))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Html:
    head = element("tr", *(element("th", title) for title in header))
    body = (element("tr", *(element("td", cell) for cell in row)) for row in rows)
    return element("table", element("thead", head), element("tbody", *body))


def folded(title: str, content: Html) -> Html:
    return element("details", element("summary", title), content)


def figure(svg: bytes, caption: str) -> Html:
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    image = Html(f'<img alt="{html.escape(caption.partition(".")[0])}" src="{source}">')
    return element("figure", image, element("figcaption", caption))


def page(title: str, body: Iterable[Html]) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"{element('title', title)}<style>{_STYLE}</style>\n</head>\n"
        f"{element('body', *body)}</html>\n"
    )
