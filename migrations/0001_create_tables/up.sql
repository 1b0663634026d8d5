-- Account ids are text and no foreign key points at a user table: it may be an app's own.

-- Shaped like Laravel's `users`. It stays empty when Rekey is attached to an app.
CREATE TABLE rekey.users (
    id bigserial PRIMARY KEY,
    name varchar(255) NOT NULL,
    email varchar(255) NOT NULL UNIQUE,
    email_verified_at timestamp(0),
    password varchar(255),
    remember_token varchar(100),
    created_at timestamp(0),
    updated_at timestamp(0)
);
CREATE INDEX ON rekey.users (lower(email));

-- A dead token stays for a week, so that the audit trail can say why it was refused.
CREATE TABLE rekey.tokens (
    digest bytea PRIMARY KEY,
    account_id text NOT NULL,
    fingerprint bytea NOT NULL,
    code_digest bytea,
    spent boolean NOT NULL DEFAULT false,
    created_at timestamptz NOT NULL DEFAULT now(),
    expires_at timestamptz NOT NULL
);
CREATE INDEX ON rekey.tokens (account_id);
CREATE INDEX ON rekey.tokens (code_digest) WHERE code_digest IS NOT NULL;
CREATE INDEX ON rekey.tokens (expires_at);

CREATE TABLE rekey.sessions (
    digest bytea PRIMARY KEY,
    account_id text,
    state jsonb NOT NULL,
    expires_at timestamptz NOT NULL
);
CREATE INDEX ON rekey.sessions (account_id);
CREATE INDEX ON rekey.sessions (expires_at);

-- A claim moves `run_at` to the end of the lease, so an abandoned job simply falls due again.
CREATE TABLE rekey.outbox (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    lane text NOT NULL,
    account_id text,
    job jsonb NOT NULL,
    attempts integer NOT NULL DEFAULT 0,
    leased boolean NOT NULL DEFAULT false,
    last_error text,
    created_at timestamptz NOT NULL DEFAULT now(),
    run_at timestamptz NOT NULL DEFAULT now(),
    expires_at timestamptz NOT NULL,
    failed_at timestamptz
) WITH (autovacuum_vacuum_scale_factor = 0.01);
CREATE INDEX ON rekey.outbox (lane, run_at) WHERE failed_at IS NULL;
CREATE INDEX ON rekey.outbox (failed_at) WHERE failed_at IS NOT NULL;

CREATE TABLE rekey.events (
    id text PRIMARY KEY,
    type text NOT NULL,
    account_id text NOT NULL,
    data jsonb NOT NULL,
    created_at timestamptz NOT NULL
);
CREATE INDEX ON rekey.events (account_id);
CREATE INDEX ON rekey.events (created_at);

-- What strangers can repeat at will has an `hour`, and is counted in one row for that hour.
CREATE TABLE rekey.audit (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    account_id text NOT NULL,
    action text NOT NULL,
    detail text NOT NULL,
    ip text,
    user_agent text,
    times bigint NOT NULL DEFAULT 1,
    hour timestamptz,
    created_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX ON rekey.audit (account_id);
CREATE INDEX ON rekey.audit (created_at);
CREATE UNIQUE INDEX ON rekey.audit (account_id, action, detail, hour) WHERE hour IS NOT NULL;

-- The recent moments at which something limited happened: a mail, a guess, a sign-in.
CREATE TABLE rekey.limits (
    key text PRIMARY KEY,
    hits timestamptz[] NOT NULL,
    expires_at timestamptz NOT NULL
);
CREATE INDEX ON rekey.limits (expires_at);

-- Unlogged: every POST writes here, and a crash of PostgreSQL only restarts the current window.
CREATE UNLOGGED TABLE rekey.client_limits (
    client text PRIMARY KEY,
    hits bigint NOT NULL,
    expires_at timestamptz NOT NULL
);
CREATE INDEX ON rekey.client_limits (expires_at);

-- A forced reset, and the accounts that it has dealt with while it is unfinished.
CREATE TABLE rekey.forced_runs (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    selection bytea NOT NULL,
    unusable_hash text NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now(),
    finished_at timestamptz
);
CREATE UNIQUE INDEX ON rekey.forced_runs (selection) WHERE finished_at IS NULL;

CREATE TABLE rekey.forced_accounts (
    run_id bigint NOT NULL REFERENCES rekey.forced_runs,
    account_id text NOT NULL,
    PRIMARY KEY (run_id, account_id)
);
