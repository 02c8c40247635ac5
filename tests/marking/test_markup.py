"""Markdown and formulas, as the marking page and feedback show them. The students' answers are model-written."""

import html
import re
from html.parser import HTMLParser

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gradschool.course import bundle
from gradschool.notebooks import cells
from gradschool.pages import formulas
from gradschool.pages.markup import markdown
from support import pasted

TYPICAL = [
    *(
        r"\frac{\partial f}{\partial x_i}",
        r"\mathbb{R}^n",
        r"{\bf x}^T {\rm d}x",
        r"\boldsymbol\theta \pmb x",
        "α ≤ β²",
    ),
    *(
        r"\begin{cases} 1 & x>0 \\ 0 & \text{otherwise} \end{cases}",
        r"\begin{array}{c|c} a & b \\ \hline c \end{array}",
    ),
    *(r"\begin{eqnarray} a &=& b \\ c &=& d \end{eqnarray}", r"\begin{align} a&=b \nonumber \\[2mm] &=c \end{align}"),
    *(r"a \tag{2}", r"\boxed{x=1} \cancel{y} \color{red}{z}", r"\underbrace{a+b}_{c} \overset{!}{=} {n \choose k}"),
    *(
        r"\operatorname*{argmin}_x \lim\limits_{h\to0}",
        r"\left. f \right|_{x=0} \lVert x\rVert \widetilde x",
        r"\Large x",
    ),
    *(r"\text{if $x>0$ then}", r"\text{grad_f & co} \mbox{если}", r"\sum_{\substack{i \\ j}}", r"x^* f''^2 \implies"),
    r"\begin{smallmatrix} 1 & 2 \end{smallmatrix}",
]


def words(page):
    return " ".join(html.unescape(re.sub("<[^>]*>", "", page)).split())


def test_every_formula_of_the_lessons_is_drawn():
    drawn = 0
    for path in bundle.notebooks():
        for cell in (cell for cell in cells.load(path)["cells"] if cell["cell_type"] == "markdown"):
            page = markdown(cell["source"], cell.get("attachments"))
            prose = re.sub(r"(?s)<code(?! class=\"latex).*?</code>", "", page)
            assert "$" not in prose and "\\" not in prose, (path.name, cell["id"])
            drawn += page.count("<math")
    assert drawn > 3000


@pytest.mark.parametrize("latex", TYPICAL)
def test_what_students_write_is_drawn_and_the_sanitiser_keeps_all_of_it(latex):
    def tags(page):
        return re.findall(r"<m\w+| (?!class)\w+=", page)

    assert tags(markdown(f"$${latex}$$")) == tags(formulas.to_mathml(latex, display=True)) != []


@pytest.mark.parametrize(
    "text", ["$ x_1 * y_1 $", r"\(x_1\)", r"\\[x_1\\]", "$x_1\n+ y$", "$$\nx_1\n\n- y\n$$", "> $$x_1\n> + y$$"]
    + [r"\begin{align*} x_1 \end{align*}", "| a |\n|---|\n| $|x_1|$ |", "<b>$x_1<y$</b>", r"$x_1 \text{ if $y$}$"],
)  # fmt: skip
def test_each_way_to_set_a_formula(text):
    page = markdown(text)
    assert page.count("<math") == 1 and "<msub><mi>x</mi><mn>1</mn></msub>" in page and not set("$>") & set(words(page))


@pytest.mark.parametrize(
    "text",
    [
        r"$\frac{1$",
        r"$\unheardof{<b>} x$",
        r"$x_1_2$",
        r"$\def\a{{\a}}\a$",
        "$" + r"\sqrt" * 700 + " x$",
        "It costs $5.",
    ]
    + [
        "a<b and b>c",
        "f[i](x)",
        "if x<y then z>0",
        "2*x*y + x**2 + y**2",
        "<script>alert(1)</script>",
        "<!-- my answer -->",
    ]
    + ["<style>p { display: none }</style>", "<math><mi>x</mi></math>", "<b>long</b> " * 5000],
    ids=lambda text: text[:30],
)
def test_what_cannot_be_shown_as_meant_is_shown_as_typed(text):
    assert words(markdown(text)) == text.strip()


def test_no_part_of_a_formula_is_dropped_and_code_is_left_alone():
    assert words(markdown(r"on \[0, 1\]")) == "on [0, 1]"
    assert words(markdown("$50% + x$")) == "50%+x"
    assert markdown(r"$a \\ b$").count("<mtr>") == 2
    for text in ("`$x$`", "```python\n$x$\n```", "    $x$", r"\$x\$"):
        assert words(markdown(text)) == "$x$"
    assert markdown("a\n<b>b</b> $x$", comment=True).startswith("<p>a<br>\n&lt;b&gt;b&lt;/b&gt; <math>")


def test_pasted_pictures_are_shown_or_said_to_be_missing():
    page = markdown(
        pasted.TEXT + '\n<img src="attachment:a.webp" alt="tag"> ![x](http://a.invalid/b)', pasted.ATTACHMENTS
    )
    assert set(re.findall(r'<img src="data:image/[^"]*" alt="([\w-]+)"', page)) == {*pasted.SHOWN, "tag"}
    assert all(f"The picture {name} is not" in words(page) for name in [*pasted.NOT_SHOWN, "http://a.invalid/b"])


PIECES = [
    "$",
    "$$",
    "`",
    "\n",
    "\n\n",
    '"',
    "'",
    "<",
    ">",
    "<b ",
    "</b>",
    "<img src=x ",
    "onerror=a()",
    " id=a",
    "\\",
    "x",
]
PIECES += [
    "![",
    "[",
    "](",
    ")",
    "javascript:a()",
    "data:image/png,",
    "<a href=",
    "<svg>",
    r"\text{",
    "}",
    "\ue0000\ue001",
]
PIECES += ["<div style='position:fixed'>", "\ud800", "\0", "> ", "- "]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(PIECES), max_size=14).map("".join))
def test_any_text_gives_html_that_neither_runs_nor_fetches(text):
    def check(tag, attributes):
        assert tag not in ("script", "svg", "style")
        for name, value in attributes:
            assert not name.startswith("on") and name != "id" and "position" not in (value if name == "style" else "")
            assert value.startswith({"src": "data:image/", "href": "http"}.get(name, ""))

    parser = HTMLParser()
    parser.handle_starttag = check
    parser.feed(markdown(text))
