// @generated automatically by Diesel CLI.

pub mod rekey {
    diesel::table! {
        rekey.addresses (digest, account_id) {
            digest -> Bytea,
            account_id -> Text,
            seen_at -> Timestamptz,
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
            address -> Nullable<Bytea>,
            last_at -> Nullable<Timestamptz>,
            actor -> Nullable<Jsonb>,
            cause -> Nullable<Jsonb>,
        }
    }

    diesel::table! {
        rekey.client_limits (client) {
            client -> Text,
            hits -> Int8,
            expires_at -> Timestamptz,
        }
    }

    diesel::table! {
        rekey.daily_counts (day) {
            day -> Date,
            asked -> Int8,
            sent -> Int8,
            opened -> Int8,
            completed -> Int8,
            last_id -> Int8,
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
        rekey.forced_accounts (run_id, account_id) {
            run_id -> Int8,
            account_id -> Text,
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
        rekey.hash_upgrades (account_id) {
            account_id -> Int8,
            original -> Bytea,
            upgraded -> Bytea,
        }
    }

    diesel::table! {
        rekey.hook_calls (id) {
            id -> Int8,
            account_id -> Text,
            hash_digest -> Bytea,
            reason -> Jsonb,
            in_flight_until -> Nullable<Timestamptz>,
            created_at -> Timestamptz,
            may_land_until -> Nullable<Timestamptz>,
        }
    }

    diesel::table! {
        rekey.keepsakes (account_id) {
            account_id -> Text,
            keepsake -> Jsonb,
            created_at -> Timestamptz,
            last_written -> Nullable<Jsonb>,
        }
    }

    diesel::table! {
        rekey.limits (key) {
            key -> Text,
            hits -> Array<Nullable<Timestamptz>>,
            expires_at -> Timestamptz,
            spared -> Nullable<Timestamptz>,
            group_key -> Nullable<Text>,
        }
    }

    diesel::table! {
        rekey.mail_pause (one) {
            one -> Bool,
            cause -> Text,
            reason -> Text,
            failures -> Int4,
            since -> Timestamptz,
            probe_at -> Timestamptz,
            is_inferred -> Bool,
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
            handovers -> Int4,
        }
    }

    diesel::table! {
        rekey.refusals (column_name) {
            column_name -> Text,
        }
    }

    diesel::table! {
        rekey.refused_mail (job_id) {
            job_id -> Int8,
            signature -> Text,
            kin -> Bytea,
            refused_at -> Timestamptz,
            others_left_at -> Nullable<Timestamptz>,
            strikes -> Int4,
            has_passed -> Bool,
        }
    }

    diesel::table! {
        rekey.rehearsal (one) {
            one -> Bool,
            fingerprint -> Bytea,
            new_password_works -> Bool,
            old_password_fails -> Bool,
            session_ends -> Bool,
            created_at -> Timestamptz,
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
        rekey.tokens (digest) {
            digest -> Bytea,
            account_id -> Text,
            fingerprint -> Bytea,
            code_digest -> Nullable<Bytea>,
            spent -> Bool,
            created_at -> Timestamptz,
            expires_at -> Timestamptz,
            return_to -> Nullable<Text>,
            language -> Nullable<Text>,
            is_mailed -> Bool,
            spent_code_digest -> Nullable<Bytea>,
            used_at -> Nullable<Timestamptz>,
        }
    }

    diesel::table! {
        rekey.user_table (one) {
            one -> Bool,
            name -> Text,
        }
    }

    diesel::table! {
        rekey.users (id) {
            id -> Int8,
            #[max_length = 255]
            name -> Varchar,
            #[max_length = 255]
            email -> Varchar,
            email_verified_at -> Nullable<Timestamp>,
            #[max_length = 255]
            password -> Nullable<Varchar>,
            #[max_length = 100]
            remember_token -> Nullable<Varchar>,
            created_at -> Nullable<Timestamp>,
            updated_at -> Nullable<Timestamp>,
            #[max_length = 255]
            external_id -> Nullable<Varchar>,
            disabled_at -> Nullable<Timestamp>,
            invited_at -> Nullable<Timestamptz>,
            imported -> Nullable<Bytea>,
        }
    }

    diesel::table! {
        rekey.written_hashes (account_id) {
            account_id -> Text,
            digest -> Nullable<Bytea>,
        }
    }

    diesel::joinable!(forced_accounts -> forced_runs (run_id));
    diesel::joinable!(refused_mail -> outbox (job_id));

    diesel::allow_tables_to_appear_in_same_query!(forced_accounts, forced_runs,);
    diesel::allow_tables_to_appear_in_same_query!(outbox, refused_mail,);
}
