-- The trail by day, for the help desk's chart, which must not read millions of rows.
CREATE TABLE rekey.daily_counts (
    day date PRIMARY KEY,
    asked bigint NOT NULL,
    sent bigint NOT NULL,
    opened bigint NOT NULL,
    completed bigint NOT NULL,
    -- The trail is counted up to the highest of these.
    last_id bigint NOT NULL
);
