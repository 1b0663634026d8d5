-- For a limit that counts each client separately, the key that all of those rows have in common.
ALTER TABLE rekey.limits ADD group_key text;
CREATE INDEX ON rekey.limits (group_key) WHERE group_key IS NOT NULL;
