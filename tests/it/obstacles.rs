//! Whatever starts can reset.

use crate::prelude::*;

const SESSION: &str = "INSERT INTO sessions VALUES ('s', 1, NULL, NULL, '', 0)";

fn orders(on_delete: &str) -> String {
    format!(
        "{SESSION}; CREATE TABLE orders (session_id text REFERENCES sessions ON DELETE {on_delete});
         INSERT INTO orders VALUES ('s')"
    )
}

#[test]
fn other_data_that_refers_to_sessions_stops_the_start_until_it_is_accepted() {
    for (on_delete, complaint, said, left) in [
        ("RESTRICT", "cannot reset", "", None),
        ("CASCADE", "delete its rows", "public.orders: rows that refer", Some(0)),
        ("SET NULL", "change its rows", "public.orders.session_id: cleared", Some(1)),
    ] {
        let mut rekey = Rekey::laravel(&[]);
        rekey.db.sql(&orders(on_delete));
        let parts = ["public.orders (session_id)", complaint, "REKEY_ACCESS_TABLES"];
        assert_has(&rekey.cli(&["doctor"]).exits(1).stdout, &parts);
        assert_has(&rekey.cli(&["serve"]).failure(), &parts);

        rekey.set(&[("REKEY_ACCESS_TABLES", "orders")]);
        assert_has(&rekey.cli(&["attach"]).success(), &[said]);
        let forced = rekey.cli(&["force-reset", EMAIL, "--yes"]).code == Some(0);
        assert_eq!(forced.then(|| rekey.db.count("orders")), left);
    }
}

#[test]
fn rows_are_deleted_before_those_that_they_refer_to() {
    let mut rekey = Rekey::laravel(&[]);
    rekey.db.sql(&format!(
        r"{SESSION}; ALTER TABLE personal_access_tokens ADD session_id text REFERENCES sessions;
          INSERT INTO personal_access_tokens (tokenable_type, tokenable_id, name, token, session_id)
          VALUES ('App\Models\User', 1, '', '', 's')"
    ));
    rekey.start();
    rekey.reset_by_mail(EMAIL);
    assert_eq!(rekey.db.count("sessions"), 0);
}

#[test]
fn a_cascade_that_comes_after_the_start_deletes_nothing() {
    let rekey = Rekey::laravel(&[]).started();
    let token = rekey.token(EMAIL);
    rekey.db.sql(&orders("CASCADE"));
    rekey.reset(&token, EMAIL, NEW_PASSWORD).is(503);
    assert_eq!(rekey.db.count("orders"), 1);
}
