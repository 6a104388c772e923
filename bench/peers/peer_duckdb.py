# mypy: disable-error-code="import-not-found, import-untyped"
"""DuckDB sorting a database's rows, from Parquet to Parquet."""

from __future__ import annotations

from pathlib import Path

import duckdb

COLUMNS = "path_id, key, payoff"
# Random doubles neither compress nor repeat, so codecs and dictionaries mostly cost time.
PLAIN = "COMPRESSION uncompressed, DICTIONARY_SIZE_LIMIT 0"
WRITERS = {
    "its default writer": "COMPRESSION snappy",
    "uncompressed": "COMPRESSION uncompressed",
    "uncompressed with no dictionary": PLAIN,
    "uncompressed with no dictionary, in large row groups": f"{PLAIN}, ROW_GROUP_SIZE 1048576",
}


def _quoted(path: Path) -> str:
    return "'" + str(path).replace("'", "''") + "'"


class Sorter:
    def __init__(self, folder: Path, threads: int) -> None:
        self._connection = duckdb.connect(
            config={"threads": threads, "temp_directory": str(folder / "spill")}
        )
        self._connection.execute("SET enable_progress_bar = false")
        self._unsorted = folder / "unsorted.parquet"
        self._sorted = folder / "sorted.parquet"

    def load(self, shards: list[str]) -> None:
        """Writes the shards' rows in the order in which they were generated."""
        self._connection.read_parquet(shards).create_view("shards")
        self._copy("shards ORDER BY path_id", self._unsorted, PLAIN)

    def sort(self, writer: str, rows: int | None = None) -> None:
        subset = "" if rows is None else f"WHERE path_id < {rows}"
        source = f"read_parquet({_quoted(self._unsorted)}) {subset} ORDER BY key, path_id"
        self._copy(source, self._sorted, writer)

    def discard_output(self) -> None:
        self._sorted.unlink(missing_ok=True)

    def compare(self, shards: list[str]) -> tuple[int, int, int, float, float]:
        """Rows, distinct ids, rows unlike the last sort's, and the payoff's mean and deviation."""
        self._connection.read_parquet(shards).create_view("shards")
        [(rows, ids, unlike, mean, deviation)] = self._connection.execute(f"""
            SELECT count(*), count(DISTINCT a.path_id),
                count(*) FILTER (a.path_id IS DISTINCT FROM b.path_id
                    OR a.key IS DISTINCT FROM b.key OR a.payoff IS DISTINCT FROM b.payoff),
                avg(a.payoff), stddev(a.payoff)
            FROM shards a POSITIONAL JOIN read_parquet({_quoted(self._sorted)}) b
        """).fetchall()
        return rows, ids, unlike, mean, deviation

    def close(self) -> None:
        self._connection.close()
        self._unsorted.unlink(missing_ok=True)
        self.discard_output()

    def _copy(self, source: str, file: Path, writer: str) -> None:
        query = f"SELECT {COLUMNS} FROM {source}"
        self._connection.execute(f"COPY ({query}) TO {_quoted(file)} (FORMAT parquet, {writer})")
