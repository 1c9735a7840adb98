"""Translate between the book's MyST and Markdown that plain Jupyter can show.

Notebooks hold the plain form, in which a link into the book has no address to go dead:

    <a data-page="bound.md">text</a>           [text](bound.md)
    <cite data-key="k">Wang (2015)</cite>      {cite:t}`k`
    <cite data-key="k">(Wang, 2015)</cite>     {cite:p}`k`
    > **Note.** Text                           a note, and likewise a warning
    <a id="label"></a>                         (label)=, or an equation's label after its $$

Code and maths are left alone, as is anything else.
"""

import html
import re
import textwrap
from pathlib import PurePosixPath

_KINDS = "note|warning|important|tip|caution|hint|attention|danger"
_UNNAMED = {"eq": "the equation", "prf:ref": "the result", "numref": "the figure or table"}
_LINE = r"(?:[^\n]|\n(?![ \t]*\n))"  # a character within a paragraph
VERBATIM = (
    r"^[ \t]*(?P<fence>`{3,})[\w-]+\n(?s:.*?)^[ \t]*(?P=fence)[ \t]*$"
    rf"|(?<!`)(?P<ticks>``?)(?!`){_LINE}+?(?<!`)(?P=ticks)(?!`)"
    rf"|\\\$|\$\$(?s:.+?)\$\$|\${_LINE}+?\$"
)
"""Code and maths. A block must name its language: a bare fence may end a directive."""

_DIRECTIVE = re.compile(
    rf"^(?P<indent> *)(?P<mark>:{{3,}}|`{{3,}})\{{(?P<kind>{_KINDS})\}}(?P<body>(?s:.*?))"
    r"\n *(?P=mark) *$",
    re.MULTILINE,
)
_QUOTE = re.compile(
    rf"^(?P<indent> *)> \*\*(?P<kind>{_KINDS.title()})\.\*\*(?P<body>.*(?:\n *[^\s#].*)*)",
    re.MULTILINE,
)
_MYST = re.compile(
    r"\{(?P<role>cite(?::\w+)?|eq|ref|doc|term|numref|prf:ref)\}`(?P<content>[^`]+)`"
    r"|(?<![!\\])\[(?P<text>(?:[^\[\]]|\[[^\[\]]*\])*)\]\((?!\w+:)(?P<target>[^()\s]+)\)"
    r"|^\((?P<label>[\w:.-]+)\)=$"
    r"|(?P<maths>\$\$(?:[^$]|\$(?!\$))+\$\$) *\((?P<equation>[\w:.-]+)\)$"
    f"|{VERBATIM}",
    re.MULTILINE,
)
_PLAIN = re.compile(
    r'<cite\s+data-key="(?P<keys>[^"]+)"\s*>(?P<words>(?s:.*?))</cite>'
    r'|<a\s+data-page="(?P<target>[^"]+)"(?:\s+data-role="(?P<role>[^"]+)")?\s*>'
    r"(?P<text>(?s:.*?))</a>"
    r'|^<a id="(?P<label>[^"]+)"></a> *$'
    r'|(?P<maths>\$\$(?:[^$]|\$(?!\$))+\$\$) *<a id="(?P<equation>[^"]+)"></a>'
    f"|{VERBATIM}",
    re.MULTILINE,
)


def to_plain(text: str) -> str:
    """MyST's links, citations, admonitions and labels, in the form that Jupyter shows."""
    return _DIRECTIVE.sub(_as_quote, _MYST.sub(_as_html, text))


def to_myst(text: str) -> str:
    """The reverse of `to_plain`."""
    return _PLAIN.sub(_as_myst, _QUOTE.sub(_as_directive, text))


def _as_quote(match: re.Match[str]) -> str:
    first, _, rest = match["body"].partition("\n")
    rest = re.sub(r"\A(?::\w+:.*\n)+", "", textwrap.dedent(rest))  # the directive's options
    # A list or a table cannot share its first line with the heading.
    body = to_plain(f"{first}\n{rest}".strip())
    gap = "\n\n" if re.match(r"[-*+] |\d+\. |\||```|\$\$", body) else " "
    lines = f"**{match['kind'].title()}.**{gap}{body}".splitlines()
    quote = "\n".join(f"{match['indent']}> {line}".rstrip() for line in lines)
    runs_on = re.match(r"\n *\S", match.string[match.end() :])
    return quote + "\n" * bool(runs_on)


def _as_directive(match: re.Match[str]) -> str:
    body = re.sub(r"\n *> ?", "\n", match["body"]).strip()
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", body))])
    directive = f"{fence}{{{match['kind'].lower()}}}\n{body}\n{fence}"
    return textwrap.indent(directive, match["indent"])


def _as_html(match: re.Match[str]) -> str:
    role, content = match["role"], match["content"]
    if role and role.startswith("cite"):
        from bkfbook.site.citations import in_words

        keys = "".join(content.split())
        words = in_words(keys, bracketed=not role.startswith("cite:t"))
        return f'<cite data-key="{html.escape(keys)}">{words}</cite>'
    if role:
        text, named, _ = content.partition(" <")
        text = text if named or role == "term" else _UNNAMED.get(role, _name(content))
        return f'<a data-page="{html.escape(content)}" data-role="{role}">{text}</a>'
    if target := match["target"]:
        if text := match["text"]:
            return f'<a data-page="{html.escape(target)}">{text}</a>'
        return f'<a data-page="{html.escape(target)}" data-role="title">{_name(target)}</a>'
    if match["label"]:
        return f'<a id="{match["label"]}"></a>'
    if match["equation"]:
        return f'{match["maths"]} <a id="{match["equation"]}"></a>'
    return match[0]


def _as_myst(match: re.Match[str]) -> str:
    if match["keys"]:
        role = "cite:p" if match["words"].lstrip().startswith("(") else "cite:t"
        return f"{{{role}}}`{html.unescape(match['keys'])}`"
    if match["target"]:
        target, role = html.unescape(match["target"]), match["role"]
        if role in (None, "title"):
            return f"[{'' if role else match['text']}]({target})"
        return f"{{{role}}}`{target}`"
    if match["label"]:
        return f"({match['label']})="
    if match["equation"]:
        return f"{match['maths']} ({match['equation']})"
    return match[0]


def _name(target: str) -> str:
    """Return the text for a link that has none, and whose text Sphinx would otherwise supply."""
    return f"“{PurePosixPath(target.rpartition('#')[2]).stem.replace('-', ' ')}”"
