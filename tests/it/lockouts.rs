//! The link goes to the account's owner, who can sign in afterwards.

use crate::frameworks::with_tables;
use crate::prelude::*;

#[test]
fn a_column_is_cleared_to_the_value_that_the_other_rows_use() {
    for (column, live, others, cleared) in [
        ("recovery_token text", "'r'", "''", ""),
        ("recovery_token text", "'r'", "NULL", "NULL"),
        ("recovery_token text NOT NULL", "'r'", "''", ""),
        ("recovery_token text DEFAULT ''", "'r'", "'s'", ""),
        ("recovery_token text UNIQUE", "'r'", "''", "NULL"),
        ("reset_expires bigint", "4000000000", "0", "0"),
        ("reset_expires timestamp", "now()", "'0001-01-01'", "0001-01-01 00:00:00"),
    ] {
        let mut rekey = with_tables(&format!(
            "CREATE TABLE users (id int PRIMARY KEY, email text, password text, {column});
             INSERT INTO users VALUES (1, $EMAIL, $HASH, {live}), (2, $OTHER, $HASH, {others})"
        ));
        rekey.cli(&["attach", "--write", ".env"]).success();
        rekey.start();
        rekey.reset_by_mail(EMAIL);
        let name = column.split(' ').next().unwrap();
        assert_eq!(
            rekey.db.value(&format!("SELECT {name} FROM users WHERE id = 1")),
            cleared,
            "{column}"
        );
    }
}
