import csv
import io

from hypothesis import example, given, settings
from hypothesis import strategies as st

from pgmpy_dbeg._files.tokens import tokenise


@settings(deadline=None, max_examples=300, derandomize=True)
@given(st.text('ab é,§"\n\r\x01\t', max_size=30), st.sampled_from(",§ \t"))
@example("".join(f"{i},label {i % 9000}\n" for i in range(100_000)), ",")
@example('a,"b\r\nc"\r\n' * 20_000, ",")
@example('"a""b","ab"""', ",")
def test_text_is_split_as_the_csv_module_splits_it(text, delimiter):
    reader = csv.reader(io.StringIO(text, None), delimiter=delimiter, skipinitialspace=True)
    expected = [(row or [""], reader.line_num) for row in reader]
    tokens = tokenise(text.encode(), delimiter)
    cells = [tokens.labels[code] for code in tokens.codes]
    rows = [cells[end - width : end] for end, width in zip(tokens.ends, tokens.widths)]
    assert rows == [row for row, _ in expected]
    assert tokens.lines[1:-1].tolist() == [line + 1 for _, line in expected[:-1]]
