//! An app whose login is two functions in its database, for rehearsals to ask through `psql`.

use std::process::Command;

use super::Finished;
use super::frameworks::OTHER;
use super::postgres::POSTGRES;
use super::prelude::*;

pub const SIGN_IN: &str = "sh ask.sh \"sign_in(:'email', :'password')\" > \"$REHEARSAL_SESSION\"";
pub const SIGNED_IN: &str = "sh ask.sh \"signed_in(:'session')\"";

const PSQL_ARGUMENTS: &str = r#"-XAtq "$DATABASE_URL" -v "session=$(cat "$REHEARSAL_SESSION")" \
    -v "email=$REHEARSAL_EMAIL" -v "password=$REHEARSAL_PASSWORD" <<END | grep .
SELECT public.$1;
END"#;

/// `opens` is SQL that stores the session `t` of the account `u`, and `finds` a query for `t`.
pub fn login(opens: &str, finds: &str) -> String {
    format!(
        "CREATE OR REPLACE FUNCTION public.sign_in(address text, typed text) RETURNS text
         LANGUAGE plpgsql SET search_path = public AS $$
         DECLARE u people; t text = gen_random_uuid();
         BEGIN
             SELECT * INTO u FROM people WHERE email = address AND hash = crypt(typed, hash);
             IF NOT FOUND THEN RETURN NULL; END IF;
             {opens};
             RETURN t;
         END $$;
         CREATE OR REPLACE FUNCTION public.signed_in(t text) RETURNS int
         LANGUAGE plpgsql SET search_path = public AS $$ BEGIN RETURN (SELECT 1 FROM {finds}); END $$;"
    )
}

pub const PROFILE: &str = r#"name = "Shop"
[accounts]
table = "people"
id = "id"
email = "email"
verified = "is_verified"
mark_verified = true
[password]
column = "hash"
formats = ["bcrypt"]
[[write]]
set = { strikes = "zero" }
"#;
pub const REVOKE: &str = r#"[sessions]
end = "revoked"
[[revoke]]
kind = "sessions"
table = "badges"
account = "holder"
"#;

/// With sessions in `badges`, which the profile names.
pub fn shop() -> Rekey {
    let mut rekey = Rekey::prepare(&[]);
    rekey.db.sql(&format!(
        "CREATE EXTENSION pgcrypto SCHEMA public;
         CREATE TABLE people (id serial PRIMARY KEY, email text UNIQUE, hash text NOT NULL,
             is_verified bool DEFAULT false, strikes int DEFAULT 2);
         INSERT INTO people (email, hash)
         SELECT email, crypt('{OLD_PASSWORD}', gen_salt('bf', 4)) FROM unnest(ARRAY['{EMAIL}', '{OTHER}']) email;
         CREATE TABLE badges (code text PRIMARY KEY, holder int REFERENCES people);
         INSERT INTO badges VALUES ('of another', 2); {}",
        login("INSERT INTO badges VALUES (t, u.id)", "badges WHERE code = t")
    ));
    // Debian's `psql` on the `PATH` is a Perl script, which takes longer than the query.
    rekey.file("ask.sh", format!("'{}' {PSQL_ARGUMENTS}", POSTGRES.program("psql").display()));
    let profile = rekey.file("shop.toml", format!("{PROFILE}{REVOKE}"));
    rekey.set(&[("REKEY_PROFILE", &profile)]);
    rekey
}

pub fn command(rekey: &Rekey, sign_in: &str, signed_in: &str) -> Command {
    rekey.command(&["rehearse", EMAIL, "--sign-in", sign_in, "--signed-in", signed_in])
}

pub fn rehearse(rekey: &Rekey, flags: &[&str]) -> Finished {
    run(command(rekey, SIGN_IN, SIGNED_IN).args(flags), OLD_PASSWORD)
}

pub fn people(rekey: &Rekey) -> Vec<String> {
    rekey.db.sql("SELECT people::text FROM public.people ORDER BY id")
}
