//! A reset touches one account's rows, and nothing else.

use crate::frameworks::attached_to;
use crate::prelude::*;

#[test]
fn a_table_that_only_has_a_frameworks_name_is_left_alone() {
    for (profile, table) in [
        ("laravel", "sessions"),
        ("django", "authtoken_token"),
        ("symfony", "reset_password_request"),
    ] {
        let mut rekey = attached_to(profile);
        rekey.set(&[("SESSION_DRIVER", "cookie")]);
        rekey.db.sql(&format!(
            "DROP TABLE IF EXISTS {table};
             CREATE TABLE {table} (id int, user_id int, title text, price int);
             INSERT INTO {table} VALUES (1, 1, 'Piano', 40)"
        ));
        let note = format!("public.{table}: it lacks columns");
        assert_has(&rekey.cli(&["attach"]).success(), &[&note]);
        assert_has(&rekey.cli(&["doctor"]).success(), &[&note]);
        rekey.start();
        rekey.reset_by_mail(EMAIL);
        rekey.cli(&["force-reset", "--all", "--yes"]).success();
        assert_eq!(rekey.db.count(table), 1);
    }
}
