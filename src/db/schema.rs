//! Rekey's own tables. The user table, which may be an app's, is in `accounts`.

diesel::table! {
    rekey.tokens (digest) {
        digest -> Bytea,
        account_id -> Text,
        fingerprint -> Bytea,
        code_digest -> Nullable<Bytea>,
        spent -> Bool,
        created_at -> Timestamptz,
        expires_at -> Timestamptz,
    }
}

diesel::table! {
    rekey.sessions (digest) {
        digest -> Bytea,
        account_id -> Nullable<Text>,
        state -> Jsonb,
        expires_at -> Timestamptz,
    }
}

diesel::table! {
    rekey.outbox (id) {
        id -> Int8,
        lane -> Text,
        account_id -> Nullable<Text>,
        job -> Jsonb,
        attempts -> Int4,
        leased -> Bool,
        last_error -> Nullable<Text>,
        created_at -> Timestamptz,
        run_at -> Timestamptz,
        expires_at -> Timestamptz,
        failed_at -> Nullable<Timestamptz>,
    }
}

diesel::table! {
    rekey.events (id) {
        id -> Text,
        #[sql_name = "type"]
        type_ -> Text,
        account_id -> Text,
        data -> Jsonb,
        created_at -> Timestamptz,
    }
}

diesel::table! {
    rekey.audit (id) {
        id -> Int8,
        account_id -> Text,
        action -> Text,
        detail -> Text,
        ip -> Nullable<Text>,
        user_agent -> Nullable<Text>,
        times -> Int8,
        hour -> Nullable<Timestamptz>,
        created_at -> Timestamptz,
    }
}

diesel::table! {
    rekey.forced_runs (id) {
        id -> Int8,
        selection -> Bytea,
        unusable_hash -> Text,
        created_at -> Timestamptz,
        finished_at -> Nullable<Timestamptz>,
    }
}

diesel::table! {
    rekey.forced_accounts (run_id, account_id) {
        run_id -> Int8,
        account_id -> Text,
    }
}
