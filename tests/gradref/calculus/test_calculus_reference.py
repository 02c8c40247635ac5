import re
from pathlib import Path

import gradref

PAGE = Path(__file__).parents[3] / "docs" / "gradref-calculus.md"


def test_the_page_documents_exactly_the_public_names():
    documented = set(re.findall(r"`(\w+(?=\()|[A-Z]\w+Check)", PAGE.read_text(encoding="utf-8")))
    assert documented == {name for name in gradref.__all__ if ".calculus." in getattr(gradref, name).__module__}
