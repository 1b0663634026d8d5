-- Which accounts the trail knows under which address, so that a person can be erased after the app has deleted them.
CREATE TABLE rekey.addresses (
    -- Of the address, the same for all its spellings.
    digest bytea NOT NULL,
    account_id text NOT NULL,
    seen_at timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (digest, account_id)
);
CREATE INDEX ON rekey.addresses (seen_at);
