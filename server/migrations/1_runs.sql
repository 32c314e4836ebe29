-- Saved runs. `file` is the run file, which carries its own version; `created` is in Unix seconds.
CREATE TABLE runs (
    id TEXT PRIMARY KEY,
    created BIGINT NOT NULL,
    bytes BIGINT NOT NULL,
    file TEXT NOT NULL
);
CREATE INDEX runs_bytes ON runs (bytes);

-- Runs proven from a dropped file, kept for a while so that every replica can open them.
CREATE TABLE uploads (
    id TEXT PRIMARY KEY,
    created BIGINT NOT NULL,
    bytes BIGINT NOT NULL,
    file TEXT NOT NULL
);
