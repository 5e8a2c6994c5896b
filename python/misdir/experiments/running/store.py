"""The finished runs of a study, in SQLite: one transaction a run, so a kill loses none and tears none."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from misdir.errors import InputError
from misdir.experiments.running.runs import Record, Run

FORMAT_VERSION = 1


class Store:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def add(self, run: Run, record: Record) -> None:
        row = run.key, json.dumps(run.parameters), json.dumps(record)
        self._database.execute("INSERT OR IGNORE INTO runs VALUES (?, ?, ?)", row)

    def records(self) -> dict[str, Record]:
        """By the key of their run."""
        return {key: json.loads(record) for key, record in self._database.execute("SELECT key, record FROM runs")}


@contextmanager
def open_store(path: Path) -> Iterator[Store]:
    try:
        with closing(sqlite3.connect(path, isolation_level=None, timeout=60)) as database:
            (version,) = database.execute("PRAGMA user_version").fetchone()
            if version > FORMAT_VERSION:
                raise InputError(f"{path}: format version {version} needs a newer misdir")
            database.executescript(f"""
                PRAGMA journal_mode = WAL;
                PRAGMA synchronous = NORMAL;
                CREATE TABLE IF NOT EXISTS runs (key TEXT PRIMARY KEY, parameters TEXT, record TEXT);
                PRAGMA user_version = {FORMAT_VERSION};
            """)
            yield Store(database)
    except sqlite3.OperationalError as error:
        raise OSError(None, str(error), str(path)) from None
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path}: this is not a store of runs ({error})") from None
