//! The help desk.

use crate::prelude::*;
use crate::support::axe::examine;
use crate::support::chromium::Chromium;
use crate::support::desk::{DESK_PASSWORD, basic};
use crate::support::hooked_app::HookedApp;
use crate::support::races::{hold_at, overtake, wait_until_blocked};

const OTHER: &str = "other@example.com";
const ONE: Settings = &[("email", EMAIL)];

fn answer(rekey: &Rekey, email: &str) -> String {
    let page = rekey.account_page(email).is(200).body;
    page.split(['<', '>']).skip_while(|part| *part != "h1").nth(1).unwrap().to_owned()
}

fn status_with(rekey: &Rekey, headers: Settings) -> u16 {
    http::send("GET", &rekey.desk_url("/"), headers, "").unwrap().status
}

#[test]
fn the_desk_does_not_start_without_a_guard() {
    for (settings, problem) in [
        ([("REKEY_DESK_PASSWORD", "")], "needs a guard"),
        ([("REKEY_DESK_PASSWORD", "hunter2")], "at least 12"),
        ([("REKEY_DESK_USER_HEADER", "X-User")], "REKEY_TRUSTED_PROXIES is required"),
    ] {
        let mut rekey = Rekey::prepare(&[]).with_desk();
        rekey.set(&settings);
        assert_has(&rekey.cli(&["serve"]).failure(), &[problem]);
    }
}

#[test]
fn a_header_is_no_guard_where_everyone_counts_as_a_proxy() {
    let mut rekey = Rekey::prepare(&[]).with_desk();
    rekey.set(&[("REKEY_DESK_PASSWORD", ""), ("REKEY_DESK_USER_HEADER", "X-User")]);
    for ranges in ["0.0.0.0/0", "127.0.0.1,::/0", "0.0.0.0/1,128.0.0.0/1", "2000::/3"] {
        rekey.set(&[("REKEY_TRUSTED_PROXIES", ranges)]);
        assert_has(&rekey.cli(&["migrate"]).failure(), &["anyone could send"]);
    }
    rekey.set(&[("REKEY_TRUSTED_PROXIES", "10.0.0.0/8,fc00::/7,2001:db8::/32,::1")]);
    rekey.cli(&["migrate"]).success();
}

#[test]
fn the_desks_password_opens_it_and_wrong_guesses_are_limited_for_each_client() {
    let rekey = Rekey::prepare(&[("REKEY_TRUSTED_PROXIES", "127.0.0.1")]).with_desk().started();
    let asked = http::send("GET", &rekey.desk_url("/nowhere"), &[], "").unwrap().is(401);
    assert!(asked.header("www-authenticate").starts_with("Basic "));
    assert_eq!(count_of(&in_parallel(15, |_| rekey.desk("/")), 200), 15);
    rekey.send("POST", "/send-link", &[FORM], "email=t@example.com").is(404);

    let guess = |password: &str| {
        status_with(
            &rekey,
            &[("authorization", &basic("", password)), ("x-forwarded-for", "192.0.2.1")],
        )
    };
    let mut answers = in_parallel(14, |length| guess(&DESK_PASSWORD[..length]));
    answers.sort();
    assert_eq!(answers, [[401; 10].as_slice(), &[429; 4]].concat());
    assert_eq!(guess(DESK_PASSWORD), 429);
    rekey.desk("/").is(200);
    rekey.desk("/nowhere").is(404);
    assert!(!rekey.log().contains(&DESK_PASSWORD[..12]));
}

#[test]
fn only_a_trusted_proxy_can_name_the_person_at_the_desk() {
    let mut rekey = Rekey::prepare(&[]).with_desk();
    rekey.set(&[("REKEY_DESK_USER_HEADER", "X-User"), ("REKEY_TRUSTED_PROXIES", "127.0.0.1")]);
    let mut rekey = rekey.started_with_account();
    let named = [("x-user", "night-shift")];
    assert_eq!((status_with(&rekey, &named), rekey.desk("/").status), (401, 403));

    rekey.restart_with(&[("REKEY_DESK_PASSWORD", "")]);
    assert_eq!(status_with(&rekey, &named), 200);
    for headers in [&[][..], &[("x-user", "")], &[("x-user", "admin"), named[0]]] {
        assert_eq!(status_with(&rekey, headers), 403);
    }
    rekey.press("/send-link", ONE, &named).is(303);
    assert_has(&rekey.cli(&["history", EMAIL]).success(), &["by night-shift at the help desk"]);

    rekey.restart_with(&[("REKEY_TRUSTED_PROXIES", "192.0.2.1")]);
    assert_eq!(status_with(&rekey, &[named[0], ("x-forwarded-for", "192.0.2.1")]), 403);
}

#[test]
fn another_sites_post_to_the_desk_gets_403() {
    let rekey = Rekey::prepare(&[]).with_desk().started_with_account();
    for path in ["/send-link", "/retry", "/end-links"] {
        for header in [
            ("origin", "https://evil.example"),
            ("origin", "null"),
            ("origin", &rekey.url("")),
            ("sec-fetch-site", "same-site"),
            ("sec-fetch-site", "cross-site"),
        ] {
            rekey.press(path, ONE, &[header]).is(403);
        }
        rekey.desk(&format!("{path}?email={EMAIL}")).is(404);
    }
    assert_eq!(rekey.db.count("rekey.audit"), 0);
}

#[test]
fn the_account_page_gives_the_answer_first_at_every_step() {
    let mut rekey = Rekey::laravel(&[("REKEY_ALLOW_FIRST_PASSWORD", "false")]).with_desk();
    rekey.db.sql("UPDATE users SET password = '' WHERE id = 2");
    rekey.start();
    let says = |text| assert_has(&answer(&rekey, "T@example.com"), &[text]);
    assert_eq!(answer(&rekey, OTHER), "This account signs in by single sign-on");
    assert_eq!(answer(&rekey, "nobody@example.com"), "No account has this address");
    rekey.account_page("nope").is(422).has("not an email address");
    says("No link for this address is on record");

    rekey.smtp.set_mood(Mood::RefusesRecipient("550 5.1.1 User unknown"));
    rekey.forgot(EMAIL).is(200);
    rekey.drain();
    rekey.forgot(EMAIL).is(422);
    says("The mail was refused at ");
    says(": no such mailbox");

    rekey.smtp.set_mood(Mood::RefusesRecipient("451 4.2.0 Come back later"));
    rekey.press("/send-link", ONE, &[]).is(303);
    wait_until("a failed try", || answer(&rekey, EMAIL).contains("has not left yet"));
    rekey.smtp.set_mood(Mood::Healthy);
    let token = rekey.smtp.link_mail().token();
    rekey.drain();
    says("The mail was sent at ");
    rekey.open(&token).is(200);
    says("its link was opened at ");
    rekey.reset(&token, EMAIL, NEW_PASSWORD).is(200);
    rekey.drain();
    says("The password was reset at ");
    rekey.open(&token).is(410);
    says("The password was reset at ");

    rekey.smtp.stop();
    rekey.press("/send-link", ONE, &[]).is(303);
    wait_until("a pause", || answer(&rekey, EMAIL).contains("no mail can leave"));
    rekey.desk("/").has("Mail is paused");
}

#[test]
fn no_harmless_event_hides_the_accounts_state() {
    let rekey = Rekey::prepare(&[("REKEY_THROTTLE", "1h")]).with_desk().started_with_account();
    let says = |text| assert_has(&answer(&rekey, EMAIL), &[text]);
    let older = rekey.token(EMAIL);
    rekey.drain();
    rekey.forgot(EMAIL).is(422);
    rekey.account_page(EMAIL).has("The mail was sent").has("That was too soon");

    rekey.smtp.set_mood(Mood::RefusesRecipient("552 5.2.2 Over quota"));
    for _ in 0..2 {
        rekey.press("/send-link", ONE, &[]).is(303);
        wait_until("an attempt", || rekey.db.count("rekey.outbox WHERE last_error IS NULL") == 0);
        // Rekey would go on trying, because no other mail shows that the relay works.
        rekey.db.sql("UPDATE rekey.outbox SET expires_at = now() WHERE last_error IS NOT NULL");
        rekey.drain();
    }
    rekey.open(&older).is(200);
    says("the mailbox is full");
    rekey.db.sql(
        "INSERT INTO rekey.outbox (lane, account_id, job, expires_at, failed_at, last_error)
         SELECT 'webhook', '1', '{\"kind\": \"webhook\"}', now(), now(), 'down' FROM generate_series(1, 30)",
    );
    assert_eq!(rekey.desk("/").body.matches("Over quota").count(), 1);
    assert_eq!(
        rekey.account_page(EMAIL).lacks("That was too soon").body.matches(">Retry<").count(),
        1
    );

    rekey.smtp.set_mood(Mood::Healthy);
    rekey.reset(&older, EMAIL, NEW_PASSWORD).is(200);
    rekey.account_page(EMAIL).has("The password was reset").lacks(">Retry<");
    rekey.token(EMAIL);
    rekey.drain();
    rekey.db.sql("UPDATE rekey.tokens SET expires_at = now()");
    says("no longer works");

    rekey.db.sql("UPDATE rekey.users SET disabled_at = now()");
    rekey.forgot(EMAIL).is(422);
    rekey.account_page(EMAIL).has("--enable");
    rekey.db.sql("UPDATE rekey.users SET disabled_at = NULL");
    rekey.account_page(EMAIL).has("could not get one").lacks("another address");
    rekey.add("sam@gmial.com");
    rekey.account_page("sam@gmial.com").has("looks mistyped");
}

#[test]
fn more_harmless_events_than_the_timeline_shows_do_not_hide_a_reset() {
    let rekey = Rekey::laravel(&[]).with_desk().started();
    let token = rekey.token(EMAIL);
    rekey.reset(&token, EMAIL, NEW_PASSWORD).is(200);
    rekey.drain();
    // A scanner opens the spent link once an hour.
    for _ in 0..201 {
        rekey.open(&token).is(410);
        rekey.db.sql("UPDATE rekey.audit SET hour = hour - id * interval '1 day' WHERE hour > now() - interval '2 h'");
    }
    let page = rekey.account_page(EMAIL).has("The password was reset").has("the latest 200");
    assert_eq!(page.body.matches("<time>").count(), 200);
}

#[test]
fn repeated_failures_do_not_hide_an_older_failed_mail() {
    let rekey = Rekey::laravel(&[]).with_desk().started();
    rekey.db.sql(&format!(
        "INSERT INTO rekey.outbox (lane, account_id, job, expires_at, failed_at, last_error)
         SELECT 'mail', '1', jsonb_build_object('kind', kind, 'email', '{EMAIL}'), now(), now(), error
         FROM (VALUES ('notice', 'Greylisted', 1), ('link', 'Over quota', 30)) AS failed (kind, error, times),
             generate_series(1, times)
         ORDER BY times"
    ));
    assert_eq!(rekey.account_page(EMAIL).has("Greylisted").body.matches("Over quota").count(), 1);
}

#[test]
fn someone_whose_request_got_429_is_not_said_to_have_mistyped() {
    let rekey = Rekey::laravel(&[("REKEY_RATE_LIMIT", "1/h")]).with_desk().started();
    rekey.forgot(OTHER).is(200);
    rekey.forgot(EMAIL).is(429);
    rekey.account_page(EMAIL).has("too many requests came from their network").lacks("have typed");
    assert_has(&rekey.cli(&["history", EMAIL]).success(), &["limit are not recorded"]);
}

#[test]
fn staff_learn_that_an_address_with_capitals_may_not_be_found() {
    let rekey = Rekey::laravel(&[]).with_desk().started();
    rekey.db.sql(&format!("UPDATE users SET email = 'Ann@example.com' WHERE email = '{EMAIL}'"));
    rekey.account_page("ann@example.com").has("No account has").has("stored with capitals");
    rekey.account_page("Ann@example.com").lacks("No account has").lacks("stored with capitals");
}

#[test]
fn accounts_that_share_an_address_are_told_apart_by_name_and_id() {
    let rekey = Rekey::laravel(&[]).with_desk().started();
    rekey.db.sql(&format!(
        "ALTER TABLE users DROP CONSTRAINT users_email_key;
         UPDATE users SET name = 'Twin', email = '{EMAIL}' WHERE id IN (1, 2)"
    ));
    rekey.account_page(EMAIL).has("2 of 2 accounts").has("Twin #1").has("Twin #2");
}

#[test]
fn mail_to_an_earlier_address_is_not_reported_for_the_new_one() {
    const MOVED: &str = "moved@example.com";
    for mood in [
        Mood::Healthy,
        Mood::RefusesRecipient("550 5.1.1 User unknown"),
        Mood::RefusesRecipient("451 4.2.0 Come back later"),
    ] {
        let rekey = Rekey::laravel(&[NO_THROTTLE]).with_desk().started();
        rekey.smtp.set_mood(mood);
        rekey.forgot(EMAIL).is(200);
        wait_until("an attempt", || !answer(&rekey, EMAIL).contains("about to leave"));
        rekey.db.sql(&format!("UPDATE users SET email = '{MOVED}' WHERE id = 1"));
        assert!(!answer(&rekey, MOVED).starts_with("The mail"));
        rekey.drain();
        assert_eq!(answer(&rekey, MOVED), "The last link was for an earlier address");
        rekey.account_page(MOVED).has("To an earlier address: Reset mail").lacks(">Retry<");

        // As format version 3 stored it.
        rekey.db.sql("UPDATE rekey.audit SET address = NULL");
        assert_eq!(answer(&rekey, MOVED), "The last link was for an earlier address");

        rekey.smtp.set_mood(Mood::Healthy);
        rekey.forgot(MOVED).is(200);
        rekey.drain();
        assert_has(&answer(&rekey, MOVED), &["The mail was sent"]);
    }
}

#[test]
fn a_reset_that_fails_again_within_the_hour_is_the_answer_again() {
    let rekey = Rekey::laravel(&[NO_THROTTLE]).with_desk().started();
    rekey.db.sql(
        "CREATE FUNCTION no() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'frozen'; END $$;
         CREATE TRIGGER no BEFORE UPDATE ON public.users FOR EACH ROW EXECUTE FUNCTION no()",
    );
    for _ in 0..2 {
        let token = rekey.token(EMAIL);
        rekey.drain();
        assert_ne!(rekey.reset(&token, EMAIL, NEW_PASSWORD).status, 200);
        assert_has(&answer(&rekey, EMAIL), &["could not be saved"]);
    }
}

#[test]
fn mail_that_was_only_written_to_a_file_is_not_reported_as_sent() {
    let rekey = Rekey::laravel(&[("MAIL_MAILER", "log")]).with_desk().started();
    rekey.forgot(EMAIL).is(200);
    rekey.drain();
    rekey.account_page(EMAIL).has("No mail was sent").lacks("mail server took it");
    assert_eq!(counts(&rekey)[0], [1, 0, 0, 0]);
}

#[test]
fn a_pause_names_no_recipient_and_is_reported_only_while_mail_waits() {
    let rekey = Rekey::prepare(&[]).with_desk().started();
    rekey.smtp.set_rule(|step, to| {
        (step == Step::Recipient).then(|| format!("554 5.7.1 <{to}>: Relay access denied"))
    });
    let addresses = Vec::from_iter((1..=5).map(|n| format!("{n}@domain{n}.example")));
    addresses.iter().for_each(|email| rekey.add(email));
    addresses.iter().for_each(|email| drop(rekey.forgot(email).is(200)));
    wait_until("a pause", || rekey.desk("/").body.contains("Mail is paused"));
    rekey.desk("/").has("Relay access denied");
    rekey.account_page(&addresses[0]).lacks(&addresses[1]).lacks(&addresses[2]);
    assert_eq!(rekey.db.count("rekey.mail_pause WHERE reason LIKE '%@%'"), 0);

    for email in &addresses {
        rekey.press("/end-links", &[("email", email)], &[]).is(303);
    }
    rekey.desk("/").has("No mail is waiting");
    assert!(!rekey.cli(&["outbox", "list"]).success().contains("paused"));
}

#[test]
fn staff_send_a_link_to_the_stored_address_and_never_see_it() {
    let mut rekey = Rekey::laravel(&[("REKEY_CODES", "true")]).with_desk();
    rekey.db.sql("ALTER TABLE users ADD deleted_at timestamp; UPDATE users SET deleted_at = now() WHERE id = 2");
    rekey.start();
    rekey.token(EMAIL);
    let sent = rekey.press("/send-link", &[("email", "T@EXAMPLE.com")], &[]).is(303);
    assert_eq!(sent.header("location"), "./?email=T%40EXAMPLE.com");
    let mail = rekey.smtp.link_mail();
    assert_eq!(mail.to, EMAIL);
    rekey.open(&mail.token()).is(200);
    rekey.smtp.set_mood(Mood::FiltersContent);
    rekey.press("/send-link", ONE, &[]).is(303);
    rekey.delivery_error();
    for page in [
        rekey.desk("/"),
        rekey.account_page(EMAIL).has("by Support at the help desk, from 127.0.0.1"),
    ] {
        let page = page.lacks(&mail.code().unwrap()).body;
        assert!(page.split(|c: char| !c.is_ascii_hexdigit()).all(|digits| digits.len() < 20));
    }
    for email in [OTHER, "nobody@example.com", ""] {
        rekey.press("/send-link", &[("email", email)], &[]).is(422).has("No link was sent");
    }
    assert_eq!(rekey.db.count("rekey.audit WHERE account_id = '2'"), 0);
}

#[test]
fn a_double_click_sends_one_link_to_a_pasted_address() {
    let rekey = Rekey::laravel(&[]).with_desk().started();
    let pasted = format!("Tess <{EMAIL}>");
    for sent in 1..=2 {
        let page = rekey.account_page(EMAIL).body;
        let at = page.split("name=\"at\" value=\"").nth(1).unwrap().split('"').next().unwrap();
        in_parallel(2, |_| {
            rekey.press("/send-link", &[("email", &pasted), ("at", at)], &[]).is(303)
        });
        rekey.drain();
        assert_eq!(rekey.smtp.count(), sent);
    }
}

#[test]
fn staff_retry_one_mail_and_end_one_accounts_links() {
    let rekey = Rekey::laravel(&[]).with_desk().started();
    let others = rekey.token(OTHER);
    rekey.smtp.set_mood(Mood::RefusesRecipient("550 5.1.1 User unknown"));
    rekey.forgot(EMAIL).is(200);
    rekey.drain();
    rekey.smtp.set_mood(Mood::Healthy);
    let id = rekey.db.value("SELECT id FROM rekey.outbox");
    rekey.press("/retry", &[("email", OTHER), ("mail", &id)], &[]).is(422);
    rekey.press("/retry", &[ONE[0], ("mail", &id)], &[]).is(303);
    let token = rekey.smtp.link_mail().token();
    rekey.drain();

    let hash = bcrypt::hash(WRONG_TOKEN, 4).unwrap();
    rekey.db.sql(&format!(
        "INSERT INTO password_reset_tokens VALUES ('{EMAIL}', '{hash}', now() AT TIME ZONE 'UTC');
         INSERT INTO sessions (id, user_id, payload, last_activity) VALUES ('s', 1, '', 0)"
    ));
    let laravels = || rekey.get(&format!("/reset-password?token={WRONG_TOKEN}&email={EMAIL}"));
    laravels().is(200);
    rekey.smtp.set_mood(Mood::RefusesRecipient("451 4.2.0 Come back later"));
    rekey.press("/send-link", ONE, &[]).is(303);
    rekey.press("/end-links", ONE, &[]).is(303);
    assert_has(&answer(&rekey, EMAIL), &["links were ended"]);
    assert_eq!(rekey.db.count("rekey.outbox WHERE failed_at IS NULL"), 0);
    rekey.open(&token).is(410);
    laravels().is(410);
    rekey.open(&others).is(200);
    assert_eq!(rekey.db.count("sessions"), 1);
    assert_has(
        &rekey.cli(&["history", EMAIL]).success(),
        &["Mail retried (by Support", "Links ended (by Support"],
    );
    rekey.smtp.set_mood(Mood::Healthy);
    rekey.reset_by_mail(EMAIL);
}

#[test]
fn no_retry_revives_a_link_that_staff_have_ended() {
    for reply in ["550 5.1.1 User unknown", "451 4.2.0 Come back later"] {
        let rekey = Rekey::laravel(&[]).with_desk().started();
        rekey.smtp.set_mood(Mood::RefusesRecipient(reply));
        rekey.forgot(EMAIL).is(200);
        rekey.delivery_error();
        rekey.press("/end-links", ONE, &[]).is(303);

        let id = rekey.db.value("SELECT id FROM rekey.outbox");
        assert_has(&rekey.cli(&["outbox", "retry"]).success(), &["attempt: 0"]);
        rekey.cli(&["outbox", "retry", &id]).exits(3);
        rekey.press("/retry", &[ONE[0], ("mail", &id)], &[]).is(422).lacks(">Retry<");
        assert_eq!(rekey.db.count("rekey.outbox WHERE failed_at IS NULL"), 0);
    }
}

#[test]
fn a_mail_that_a_worker_has_claimed_gets_no_link_once_staff_have_ended_links() {
    let rekey = Rekey::laravel(&[]).with_desk().started();
    let holder = hold_at(&rekey, "BEFORE INSERT ON rekey.tokens");
    rekey.forgot(EMAIL).is(200);
    wait_until_blocked(&rekey, 1);
    rekey.press("/end-links", ONE, &[]).is(303);
    drop(holder);

    // The lane has one dispatcher, so the first job has been prepared before this mail arrives.
    rekey.open(&rekey.token(OTHER)).is(200);
    assert_eq!(rekey.db.sql("SELECT account_id FROM rekey.tokens"), ["2"]);
}

#[test]
fn a_code_that_is_typed_while_links_are_ended_leaves_no_working_link() {
    let codes = [("REKEY_CODES", "true")];
    for (has_hook, is_code_first) in [(false, true), (false, false), (true, true), (true, false)] {
        let mut rekey = if has_hook { Rekey::prepare(&codes) } else { Rekey::laravel(&codes) };
        if has_hook {
            HookedApp::beside(&mut rekey, 1);
            rekey.attach_with_least_grants();
        }
        let rekey = rekey.with_desk().started();
        rekey.forgot(EMAIL).is(200);
        let code = rekey.smtp.link_mail().code().unwrap();
        rekey.drain();

        let type_code = || rekey.form("/_rekey/sent", &[("email", EMAIL), ("code", &code)]);
        let end_links = || rekey.press("/end-links", ONE, &[]).is(303);
        if is_code_first {
            let holder = hold_at(&rekey, "AFTER INSERT ON rekey.tokens");
            let (typed, _) = overtake(&rekey, holder, type_code, end_links);
            rekey.get(typed.is(303).header("location")).is(410);
        } else {
            let holder = hold_at(&rekey, "AFTER DELETE ON rekey.limits");
            overtake(&rekey, holder, end_links, type_code).1.is(422);
        }
        assert_eq!(rekey.db.count("rekey.tokens WHERE NOT spent"), 0);
    }
}

#[test]
fn links_can_be_ended_while_a_worker_records_a_rejection() {
    let rekey = Rekey::laravel(&[]).with_desk().started();
    rekey.smtp.set_mood(Mood::RefusesRecipient("451 4.2.0 Come back later"));
    let holder = hold_at(&rekey, "AFTER UPDATE ON rekey.refused_mail FOR EACH ROW");
    rekey.forgot(EMAIL).is(200);
    wait_until_blocked(&rekey, 1);
    std::thread::scope(|scope| {
        let ending = scope.spawn(|| rekey.press("/end-links", ONE, &[]));
        wait_until_blocked(&rekey, 2);
        drop(holder);
        ending.join().unwrap().is(303);
    });
    assert_eq!(rekey.db.count("rekey.refused_mail"), 0);
    assert!(!rekey.log().contains("deadlock"), "{}", rekey.log());
}

#[test]
fn ending_links_clears_the_apps_link_in_the_accounts_row_and_nothing_else() {
    let released = "extends = 'devise'\n[[write]]\nset = { recovery = 'null', api_key = 'null' }";
    let mut rekey = crate::support::frameworks::attached_to("devise").with_desk();
    rekey.db.sql("ALTER TABLE users ADD recovery text DEFAULT 'x', ADD api_key text DEFAULT 'x'");
    let profile = rekey.file("app.toml", released);
    rekey.set(&[("REKEY_PROFILE", &profile)]);
    rekey.start();
    let links = "'{reset_password_token,reset_password_sent_at,recovery}'::text[]";
    let rest = format!("SELECT (to_jsonb(users) - {links})::text FROM public.users ORDER BY id");
    let before = rekey.db.sql(&rest);

    rekey.press("/end-links", ONE, &[]).is(303);
    let left = "SELECT num_nonnulls(reset_password_token, reset_password_sent_at, recovery)";
    assert_eq!(rekey.db.sql(&format!("{left} FROM public.users ORDER BY id")), ["0", "3"]);
    assert_eq!(rekey.db.sql(&rest), before);

    rekey.press("/end-links", ONE, &[]).is(422).has("No link was ended");
    assert_eq!(rekey.db.count("rekey.audit WHERE action = 'links_ended'"), 1);
}

/// The chart's table, newest day first.
fn counts(rekey: &Rekey) -> Vec<Vec<usize>> {
    let page = rekey.desk("/").is(200).body;
    let rows = page.split("scope=\"row\"").skip(1).map(|row| row.split("</tr>").next().unwrap());
    rows.map(|row| row.split(['<', '>']).filter_map(|cell| cell.parse().ok()).collect()).collect()
}

#[test]
fn the_chart_counts_each_row_once_by_the_apps_days_before_and_after_it_is_stored() {
    // A zone in which it is about noon, so that the day does not change under the test.
    let offset =
        i32::from(jiff::Timestamp::now().to_zoned_datetime(jiff::tz::TimeZone::UTC).hour()) - 12;
    let zone = format!("Etc/GMT{offset:+}");
    let mut rekey = Rekey::prepare(&[("APP_TIMEZONE", &zone)]).with_desk().started_with_account();
    rekey.db.sql(&format!(
        "INSERT INTO rekey.audit (account_id, action, detail, created_at)
         SELECT 'earlier', 'requested', '', date_trunc('day', now(), '{zone}') + minutes * interval '1 min'
         FROM unnest(ARRAY[-2, -1, 1]) minutes"
    ));
    let token = rekey.token(EMAIL);
    in_parallel(3, |_| rekey.open(&token).is(200));
    rekey.reset(&token, EMAIL, NEW_PASSWORD).is(200);
    rekey.drain();
    let opened = rekey.db.count("rekey.audit WHERE action = 'opened'");
    let expected = [[2, 1, opened, 1], [2, 0, 0, 0], [0; 4]];
    assert_eq!(counts(&rekey)[..3], expected);
    rekey.restart_with(&[]);
    wait_until("stored counts", || rekey.db.count("rekey.daily_counts") == 2);
    assert_eq!(counts(&rekey)[..3], expected);
}

#[test]
fn the_desk_works_in_a_browser_keeps_text_as_text_and_is_accessible() {
    let rekey = Rekey::laravel(&[("APP_NAME", "Acme")]).with_desk().started();
    rekey.db.sql(
        "INSERT INTO rekey.audit (account_id, action, detail, created_at)
         SELECT 'earlier', action, 'link: 250', now() - day * interval '1 day'
         FROM generate_series(1, 13) day, generate_series(1, 40 + day * 17 % 37) n,
             unnest(ARRAY['requested', 'mailed', 'opened', 'reset'], ARRAY[100, 30, 5, 3]) _ (action, step)
         WHERE n % step > 0",
    );
    rekey.smtp.set_mood(Mood::RefusesRecipient("550 5.1.1 <t@example.com>: User unknown"));
    let firefox = "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0";
    for status in [200, 422] {
        rekey
            .post_with("/forgot-password", &[("user-agent", firefox)], json!({"email": EMAIL}))
            .is(status);
        rekey.drain();
    }

    let browser = Chromium::new();
    let sign_in = |name: &str| {
        let credentials = basic(name, DESK_PASSWORD);
        browser.devtools("Network.enable", json!({}));
        browser.devtools(
            "Network.setExtraHTTPHeaders",
            json!({"headers": {"authorization": credentials}}),
        );
    };
    sign_in("Support");
    examine(browser.open(&rekey.desk_url("/")).sees("No rehearsal"), "desk-front");
    examine(
        browser.fill("#email", EMAIL).follow("header button").sees("no such mailbox"),
        "desk-account",
    );
    rekey.smtp.set_mood(Mood::Healthy);
    browser.follow("[action=retry] button");
    rekey.smtp.link_mail();
    browser.follow("[action=end-links] button").sees("links were ended");

    let markup = "\"><img src=x>";
    sign_in(markup);
    rekey.post_with("/forgot-password", &[("user-agent", markup)], json!({"email": EMAIL})).is(200);
    rekey.drain();
    rekey.smtp.set_mood(Mood::RefusesRecipient("550 5.1.1 \"><img src=x>"));
    browser.follow("[action=send-link] button");
    rekey.drain();
    examine(browser.reload().sees(&format!("by {markup} at")), "desk-markup");
    assert_eq!(browser.eval("document.images.length"), 0);
    assert_eq!(browser.open(&rekey.desk_url("/")).sees(markup).eval("document.images.length"), 0);
    examine(browser.fill("#email", "nobody@example.com").follow("header button"), "desk-unknown");
    assert_eq!(
        browser.fill("#email", markup).follow("header button").eval("document.images.length"),
        0
    );
}

#[test]
fn staff_get_a_corrected_domain_the_relays_id_and_a_timeline_in_their_own_words() {
    let rekey = Rekey::prepare(&[("REKEY_THROTTLE", "1h")]).with_desk().started();
    rekey.add("sam@gmail.com");
    rekey.account_page("sam@gmial.com").has("Did you mean").has("?email=sam%40gmail.com");
    rekey.account_page("sam@example.com").lacks("Did you mean");

    let token = rekey.token("sam@gmail.com");
    rekey.drain();
    rekey
        .account_page("sam@gmail.com")
        .has("suppression list")
        .has("queued as 42")
        .has("Reset mail sent");
    let browser = Chromium::new();
    browser.devtools("Network.enable", json!({}));
    let headers = json!({"headers": {"authorization": basic("Support", DESK_PASSWORD)}});
    browser.devtools("Network.setExtraHTTPHeaders", headers);
    examine(browser.open(&rekey.desk_url("/?email=sam@gmial.com")), "desk-typo");
    examine(browser.follow(".slip a").sees("suppression list"), "desk-sent");
    rekey.forgot("sam@gmail.com").is(422);
    rekey.reset(&token, "sam@gmail.com", NEW_PASSWORD).is(200);
    rekey.open(&token).is(410);
    let page = rekey.account_page("sam@gmail.com").has("Asked again too soon").has("already used");
    page.lacks("Throttled").lacks("spent");
    rekey.desk("/").lacks("ehearsal");
}
