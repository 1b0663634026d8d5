//! Links that suit how people really get them.

use crate::prelude::*;
use crate::support::frameworks::{OTHER, attached_to};

#[test]
fn a_link_that_nobody_waits_for_can_last_longer_and_its_mail_says_so() {
    let longer = [("REKEY_FORCED_LIFETIME", "24h"), ("REKEY_INVITATION_LIFETIME", "7d")];
    for (settings, hours) in [(&[][..], [1, 1, 168, 1]), (&longer, [1, 168, 168, 24])] {
        let rekey = Rekey::with(settings);
        let commands = [
            &[][..],
            &["send-link", EMAIL],
            &["user", "add", "new@example.com"],
            &["force-reset", EMAIL, "--yes"],
        ];
        for (command, hours) in commands.into_iter().zip(hours) {
            match command {
                [] => drop(rekey.forgot(EMAIL).is(200)),
                _ => drop(rekey.cli(command).success()),
            }
            let words = [(1, "60 minutes"), (24, "24 hours"), (168, "7 days")]
                .into_iter()
                .find(|(of, _)| *of == hours);
            assert_has(&rekey.smtp.link_mail().text(), &[words.unwrap().1]);
            let newest = "SELECT extract(epoch FROM expires_at - created_at)::int / 3600 FROM rekey.tokens ORDER BY created_at DESC LIMIT 1";
            assert_eq!(rekey.db.value(newest), hours.to_string(), "{command:?}");
        }
    }
}

#[test]
fn a_name_that_a_mail_client_would_link_is_not_greeted() {
    let rekey = Rekey::with(&[]);
    rekey.db.sql("UPDATE rekey.users SET name = 'visit evil.example/claim'");
    rekey.forgot(EMAIL).is(200);
    let link = rekey.smtp.link_mail();
    rekey.reset(&link.token(), EMAIL, NEW_PASSWORD).is(200);
    for mail in [link, rekey.smtp.notice()] {
        assert!(
            mail.text().starts_with("Hello,") && !(mail.text() + &mail.html()).contains("evil")
        );
    }
}

#[test]
fn a_link_that_opens_an_app_has_a_web_link_beside_it() {
    let rekey = Rekey::with(&[("REKEY_RESET_URL", "myapp://reset/{token}")]);
    rekey.forgot(EMAIL).is(200);
    let mail = rekey.smtp.link_mail();
    let path = format!("/reset-password?token={}", mail.token());
    assert!(mail.link().starts_with("myapp://"));
    assert_has(&mail.text(), &[&rekey.url(&path)]);
    assert_has(&mail.html(), &[&format!("href=\"{}", rekey.url(&path))]);
    rekey.get(&path).is(200);
}

#[test]
fn the_pages_of_a_link_speak_the_language_of_its_mail() {
    let rekey = Rekey::with(&[NO_THROTTLE]);
    let french = ("accept-language", "fr");
    let open =
        |token: &str| rekey.send("GET", &format!("/reset-password?token={token}"), &[french], "");
    open(&rekey.token(EMAIL)).has(r#"lang="fr""#);

    rekey
        .post_with("/forgot-password", &[("accept-language", "de")], json!({"email": EMAIL}))
        .is(200);
    let token = rekey.smtp.link_mail().token();
    let action = open(&token).has(r#"lang="de""#).urls().pop().unwrap().replace("&#38;", "&");
    let submit = |password| {
        rekey.send(
            "POST",
            &action,
            &[FORM, french],
            format!("password={password}&password_confirmation={password}"),
        )
    };
    submit("short").is(422).has(r#"lang="de""#);
    let done = submit("plum+tractor").is(303);
    rekey.send("GET", done.header("location"), &[french], "").has(r#"lang="de""#);
    assert_eq!(rekey.smtp.notice().header("Content-Language").unwrap(), "de");
    open(&token).is(410).has(r#"lang="de""#);
}

#[test]
fn the_page_for_a_dead_link_remembers_where_to_return() {
    let rekey = Rekey::with(&[]);
    rekey.form("/forgot-password", &[("email", EMAIL), ("return_to", "/cart")]).is(303);
    let token = rekey.smtp.link_mail().token();
    rekey.db.sql("UPDATE rekey.tokens SET expires_at = now()");
    let fields = [
        ("token", token.as_str()),
        ("email", EMAIL),
        ("password", NEW_PASSWORD),
        ("password_confirmation", NEW_PASSWORD),
    ];
    for page in [rekey.open(&token), rekey.form("/reset-password", &fields)] {
        page.has(r#"action="/forgot-password?return_to=%2Fcart""#);
    }
}

#[test]
fn a_second_link_is_kept_out_of_the_first_ones_thread() {
    let rekey = Rekey::with(&[NO_THROTTLE]);
    let mails = [(); 3].map(|()| {
        rekey.forgot(EMAIL).is(200);
        rekey.smtp.link_mail()
    });
    let subject = "Reset your Rekey password";
    assert_eq!(
        mails.each_ref().map(|mail| mail.subject().replace(subject, "")),
        ["", " (2)", " (3)"]
    );
    assert_ne!(mails[0].header("X-Entity-Ref-ID"), mails[1].header("X-Entity-Ref-ID"));
}

#[test]
fn links_that_are_sent_together_have_different_subjects() {
    let rekey = Rekey::with(&[NO_THROTTLE]);
    rekey.forgot(EMAIL).is(200);
    let first = rekey.smtp.link_mail().subject();
    rekey.drain();
    rekey.db.sql(
        "CREATE FUNCTION postpone() RETURNS trigger LANGUAGE plpgsql
             AS 'BEGIN NEW.run_at = now() + ''1h''; RETURN NEW; END';
         CREATE TRIGGER postpone BEFORE INSERT ON rekey.outbox FOR EACH ROW EXECUTE FUNCTION postpone()",
    );
    for _ in 0..2 {
        rekey.forgot(EMAIL).is(200);
    }
    rekey.db.sql("UPDATE rekey.outbox SET run_at = now()");
    let mut numbers = [(); 2].map(|()| rekey.smtp.link_mail().subject().replace(&first, ""));
    numbers.sort();
    assert_eq!(numbers, [" (2)", " (3)"]);
}

#[test]
fn a_link_mail_names_no_account_that_has_its_address_to_itself() {
    let rekey = Rekey::with(&[]);
    rekey.forgot(EMAIL).is(200);
    let text = rekey.smtp.link_mail().text();
    assert!(!text.contains("Account: "), "{text}");
}

#[test]
fn an_account_with_single_sign_on_is_told_how_it_signs_in_and_the_requester_learns_nothing() {
    for wanted in ["", "true"] {
        let mut rekey = attached_to("django");
        rekey.set(&[("REKEY_SSO_MAIL", wanted), ("REKEY_THROTTLE", "")]);
        rekey.db.sql("UPDATE auth_user SET password = '!', is_active = id = 1");
        rekey.start();
        let unknown = rekey.forgot("nobody@example.com");
        for email in [EMAIL, EMAIL, OTHER] {
            assert_eq!(rekey.forgot(email).is(422).body, unknown.body);
        }
        rekey.drain();
        let mails = rekey.smtp.take_all();
        assert_eq!(mails.len(), usize::from(wanted == "true"));
        for mail in mails {
            assert_eq!(
                (mail.to.as_str(), mail.link(), mail.find_token()),
                (EMAIL, rekey.url("/accounts/login/"), None)
            );
        }
    }
}

#[test]
fn a_token_that_was_never_mailed_does_not_count_in_the_subjects_number() {
    let rekey = Rekey::with(&[NO_THROTTLE, ("REKEY_CODES", "true")]);
    rekey.forgot(EMAIL).is(200);
    let code = rekey.smtp.link_mail().code().unwrap();
    rekey.form("/_rekey/sent", &[("email", EMAIL), ("code", &code)]).is(303);
    rekey.forgot(EMAIL).is(200);
    assert_has(&rekey.smtp.link_mail().subject(), &["(2)"]);
}
