-- What the app itself answered in the last rehearsal, and under which profile and hash settings.
CREATE TABLE rekey.rehearsal (
    one boolean PRIMARY KEY DEFAULT true CHECK (one),
    fingerprint bytea NOT NULL,
    new_password_works boolean NOT NULL,
    old_password_fails boolean NOT NULL,
    session_ends boolean NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now()
);

-- What a rehearsal has to put back. A row stays only if its rehearsal is killed.
CREATE TABLE rekey.keepsakes (
    account_id text PRIMARY KEY,
    keepsake jsonb NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now()
);
