-- Amounts are decimal text, because they can pass SQLite's 63 bits.
-- Times are milliseconds since 1970.

CREATE TABLE identity (
    chain TEXT NOT NULL,
    operator TEXT NOT NULL
) STRICT;

CREATE TABLE batches (
    number INTEGER PRIMARY KEY, -- the order in which they were written
    id BLOB NOT NULL UNIQUE,
    kind TEXT NOT NULL,
    state TEXT NOT NULL,
    written_at INTEGER NOT NULL,
    landed_at INTEGER,
    changed_at INTEGER NOT NULL, -- when it landed, or else when the row was last saved
    spent TEXT NOT NULL,
    outlay TEXT NOT NULL,
    offers TEXT NOT NULL,
    sellers TEXT NOT NULL, -- JSON
    purchases TEXT NOT NULL, -- JSON
    trace TEXT -- JSON, and NULL once the batch is final or no longer looked for
) STRICT;

CREATE INDEX batches_by_state ON batches (state, changed_at);

-- A period is a UTC day, counted from 1970, or -1 for all time.
CREATE TABLE sums (
    period INTEGER PRIMARY KEY,
    landed TEXT NOT NULL,
    pending TEXT NOT NULL,
    lost TEXT NOT NULL,
    rolled_back TEXT NOT NULL,
    turns_missed TEXT NOT NULL,
    spent TEXT NOT NULL,
    outlay TEXT NOT NULL
) STRICT;

CREATE TABLE token_sums (
    period INTEGER NOT NULL,
    asset TEXT NOT NULL,
    label TEXT NOT NULL,
    decimals INTEGER NOT NULL,
    quantity TEXT NOT NULL,
    face TEXT NOT NULL,
    worth TEXT NOT NULL,
    cost TEXT NOT NULL,
    PRIMARY KEY (period, asset)
) STRICT, WITHOUT ROWID;

-- It has one row under a halt, and none otherwise.
CREATE TABLE halt (
    only_row INTEGER PRIMARY KEY CHECK (only_row = 1),
    caused_by TEXT NOT NULL,
    reason TEXT,
    at INTEGER NOT NULL
) STRICT;

CREATE TABLE saved_values (
    key TEXT PRIMARY KEY,
    value TEXT NOT NULL -- JSON
) STRICT;

CREATE TABLE offers (
    number INTEGER PRIMARY KEY, -- the order in which they were accepted
    id BLOB NOT NULL UNIQUE,
    until BLOB NOT NULL, -- a tick as eight big-endian bytes, which order as the number does
    state TEXT NOT NULL,
    bytes BLOB NOT NULL
) STRICT;

CREATE INDEX offers_by_end ON offers (until);
