-- A code that has been exchanged for a token, so that a repeat can be told from a wrong guess.
ALTER TABLE rekey.tokens ADD spent_code_digest bytea;
CREATE INDEX ON rekey.tokens (spent_code_digest) WHERE spent_code_digest IS NOT NULL;
-- When the token set a password. It is cleared when the account's links are next ended.
ALTER TABLE rekey.tokens ADD used_at timestamptz;
