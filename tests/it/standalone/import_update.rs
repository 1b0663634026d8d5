//! `rekey user import --update`

use super::import::{accounts, import};
use crate::prelude::*;

fn file(rows: &[&str]) -> String {
    let newer = bcrypt::hash_with_salt("friday's password", 5, [9; 16]).unwrap().to_string();
    let monday = bcrypt::hash_with_salt(OLD_PASSWORD, 5, [8; 16]).unwrap().to_string();
    format!("id,email,name,password,banned\n{}", rows.join("\n"))
        .replace("MON", &monday)
        .replace("FRI", &newer)
}

#[test]
fn fridays_file_brings_what_has_changed_and_keeps_what_was_done_in_rekey() {
    let rekey = Rekey::with(&[]);
    let monday = Vec::from_iter(
        "abcdefgh".chars().map(|who| format!("{who},{who}@example.com,,MON,{}", who == 'f')),
    );
    import(&rekey, file(&Vec::from_iter(monday.iter().map(String::as_str))), &[]).success();
    // Signing in upgrades the hash, which is no choice of a password.
    let [a, c, d] = ["a", "c", "d"].map(|who| {
        rekey
            .sign_in(&format!("{who}@example.com"), OLD_PASSWORD)
            .is(204)
            .cookie("rekey_session")
            .unwrap()
    });
    rekey.reset_by_mail("b@example.com");
    let link = rekey.token("e@example.com");
    rekey.cli(&["user", "update", "g@example.com", "--disable", "--name", "Gil"]).success();

    let friday = file(&[
        "a,a@example.com,,FRI,false",
        "b,b@example.com,,FRI,false",
        "c,c@example.com,Cy,,false",
        "d,d@example.com,,MON,true",
        "n,e@example.com,,FRI,false",
        "e,moved@example.com,,MON,false",
        "f,f@example.com,,MON,false",
        "g,g@example.com,,MON,false",
        "h,h@example.com,,!,false",
        &format!("t,{EMAIL},,FRI,true"),
    ]);
    let before = accounts(&rekey);
    let counts = json!({"passwords": 2, "addresses": 1, "names": 1, "disabled": 1, "enabled": 1, "kept_passwords": 1, "unchanged": 2});
    for flags in [&["--update", "--json", "--dry-run"][..], &["--update", "--json"]] {
        assert_eq!(accounts(&rekey), before);
        let report = import(&rekey, &friday, flags).exits(0).json();
        assert_eq!(
            [&report["updated"], &report["imported"], &report["skipped"]],
            [&counts, &json!(1), &json!(1)]
        );
    }
    assert_eq!(
        accounts(&rekey),
        [
            "t@example.com Tess hash",
            "a@example.com #a hash",
            "b@example.com #b hash verified",
            "c@example.com Cy #c hash",
            "d@example.com #d hash disabled",
            "moved@example.com #e hash",
            "f@example.com #f hash",
            "g@example.com Gil #g hash disabled",
            "h@example.com #h",
            "e@example.com #n hash",
        ]
    );
    rekey.sign_in("a@example.com", "friday's password").is(204);
    rekey.sign_in("b@example.com", NEW_PASSWORD).is(204);
    rekey.sign_in(EMAIL, OLD_PASSWORD).is(204);
    assert_eq!([a, c, d].map(|cookie| rekey.user(&cookie).status), [401, 200, 401]);
    rekey.open(&link).is(410);
    assert_has(&rekey.cli(&["history", "a@example.com"]).success(), &["Password replaced"]);
    assert_has(
        &import(&rekey, &friday, &["--update"]).success(),
        &["0 new accounts", "unchanged: 9"],
    );
}

#[test]
fn addresses_may_pass_between_accounts_but_none_is_taken_from_one_that_stays() {
    let rekey = Rekey::prepare(&[]);
    import(
        &rekey,
        file(&["1,a@example.com,,,no", "2,b@example.com,,,no", "3,c@example.com,,,yes"]),
        &[],
    )
    .success();
    import(&rekey, "id,email\n1,b@example.com\n2,a@example.com\n3,c@example.com", &["--update"])
        .success();
    let swapped = ["b@example.com #1", "a@example.com #2", "c@example.com #3 disabled"];
    assert_eq!(accounts(&rekey), swapped);
    let stopped =
        import(&rekey, "id,email,name\n2,a@example.com,Al\n1,c@example.com,", &["--update"])
            .failure();
    assert_has(&stopped, &["line 3: another account has"]);
    assert_eq!(accounts(&rekey), swapped);
}
