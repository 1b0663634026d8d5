-- A digest of the last hash that Rekey wrote into an app's table for each account. Such a hash
-- says nothing about what the app's login reads. The digest is NULL for resets from before this table.
CREATE TABLE rekey.written_hashes (
    account_id text PRIMARY KEY,
    digest bytea
);
INSERT INTO rekey.written_hashes SELECT DISTINCT account_id FROM rekey.audit WHERE action = 'reset';
