"""What Teach suggests that an unknown word means."""

import pytest

from gateway.console.suggestions import unknown_phrases


@pytest.mark.parametrize(
    ("text", "word", "meaning"),
    [
        ("فكس باسات 2012 للبيع", "فكس", "mak:volkswagen"),
        ("adi q5 2015 for sale", "adi", "mak:audi"),
        ("تويوتا كامري 2015 adi", "adi", None),
        ("شقة للبيع في خلدا فكس", "فكس", None),
        ("للبيع كيا ريو 2012 زمبركة", "زمبركة", None),
        ("شقة للبيع في اربد الجندول", "الجندول", None),
    ],
)
def test_a_meaning_is_suggested_only_where_the_text_supports_it(reader, text, word, meaning):
    suggested = {found.phrase: found.suggestion for found in unknown_phrases(reader, [text], 10)}
    assert (suggested.get(word) and suggested[word].key) == meaning
