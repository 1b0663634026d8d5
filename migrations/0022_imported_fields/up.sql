-- Digests of what the last import said about the account, so that `rekey user import --update` can tell a change in
-- the file from one that was made in Rekey. An account that was created with a hash has only that one's digest.
ALTER TABLE IF EXISTS rekey.users ADD IF NOT EXISTS imported bytea;
