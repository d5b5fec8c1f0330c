import pytest

from pgmpy_dbeg import read_table


def cells(table):
    return [list(table), *table.astype(object).fillna("").to_numpy().tolist()]


@pytest.fixture
def read(tmp_path):
    def save_and_read(content, **options):
        path = tmp_path / "table"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return save_and_read
