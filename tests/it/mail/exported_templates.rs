//! Templates as mail designers and other services export them. Each works, or is named at start.

use mail_parser::MimeHeaders;

use super::templates::with_files;
use crate::prelude::*;
use crate::support::axe::examine;
use crate::support::chromium::Chromium;
use crate::support::scenarios::branded;
use crate::support::smtp::Mail;

const BUTTON: &str = r#"<a href="{{ link }}">Go</a>"#;

fn png() -> Vec<u8> {
    std::fs::read(project("docs/images/brand-sent-light-360.png")).unwrap()
}

fn mail_in(rekey: &Rekey, language: &str) -> Mail {
    let headers = [("accept-language", language), ("user-agent", "Firefox/130.0 Linux")];
    rekey.post_with("/forgot-password", &headers, json!({"email": EMAIL})).is(200);
    rekey.smtp.link_mail()
}

fn warnings(rekey: &Rekey) -> String {
    rekey.cli(&["templates", "preview", "out"]).exits(0).stderr
}

#[test]
fn an_image_is_attached_once_however_it_is_named_and_the_preview_shows_it() {
    let html = format!(
        r#"<!doctype html><html lang="en"><title>Mail</title><main><h1>Reset</h1>{BUTTON}
        <img alt="" width="99" src="img/our%20logo.png"><img alt="" width="99" SRC='./img/our logo.png?v=2'>
        <img alt="" width="99" src="cid:our logo.png"><div style="background:url('img/our logo.png')"></div>
        <!--[if mso]><v:fill src="/img/our logo.png"><![endif]--><!-- <img src="img/gone.gif"> -->
        {{% if not name %}}<img alt="" src="img/unused.gif">{{% endif %}}</main>"#
    );
    let rekey = with_files(&[("link.html", &html), ("img/unused.gif", "GIF89a")]);
    rekey.file("mail/img/our logo.png", png());
    assert_eq!(warnings(&rekey), "");
    let browser = Chromium::new();
    browser.open(&format!("file://{}/out/link.en.html", rekey.dir.path().display()));
    assert_eq!(browser.eval("[...document.images].filter(i => i.naturalWidth).length"), 3);
    examine(&browser, "own-mail-with-images");

    let mail = mail_in(&rekey.started_with_account(), "en");
    let parsed = mail.parsed();
    let images = Vec::from_iter(parsed.parts.iter().filter(|part| part.content_id().is_some()));
    assert_eq!(images.len(), 1);
    assert!(images[0].contents() == png() && images[0].is_content_type("image", "png"));
    assert_eq!(mail.html().matches(&format!("cid:{}", images[0].content_id().unwrap())).count(), 5);
    assert_has(&String::from_utf8_lossy(&mail.raw), &["multipart/related"]);
    let related = parsed.parts.iter().find(|part| part.is_content_type("multipart", "related"));
    assert_eq!(related.unwrap().content_type().unwrap().attribute("type"), Some("text/html"));
}

#[test]
fn an_image_that_is_missing_outside_too_large_or_no_image_is_named_and_not_sent() {
    let names =
        ["gone.png", "../outside.png", "link-out.png", "secret.png", "huge.png", "a.png", "b.png"];
    let html = names.map(|name| format!("<img src=\"{name}\">\n")).concat() + BUTTON;
    let rekey = with_files(&[("link.html", &html), ("secret.png", "APP_KEY=secret")]);
    let outside = rekey.file("outside.png", png());
    std::os::unix::fs::symlink(outside, rekey.dir.path().join("mail/link-out.png")).unwrap();
    for (name, size) in [("huge", 3 << 20), ("a", 1_100_000), ("b", 1_100_001)] {
        rekey.file(&format!("mail/{name}.png"), [png(), vec![0; size]].concat());
    }
    let rekey = rekey.started_with_account();
    assert_has(
        &rekey.log(),
        &[
            "link.html:1: the image gone.png is not sent, because it is not in",
            "link.html:2: the image ../outside.png is not sent, because it is outside",
            "link.html:3: the image link-out.png is not sent, because it is outside",
            "link.html:4: the image secret.png is not sent, because it is not a PNG",
            "link.html:5: the image huge.png is not sent",
            "link.html:7: the image b.png is not sent, because it would take this mail's images over 2 MiB",
        ],
    );
    assert_eq!(mail_in(&rekey, "en").html().matches("cid:").count(), 1);
}

#[test]
fn what_would_be_mailed_broken_is_a_warning_with_its_file_and_line() {
    for (name, text, warning) in [
        (
            "link.html",
            "{{ link }}\n<a href=\"%7B%7B%20link%20%7D%7D\">",
            "link.html:2: %7B%7B%20link",
        ),
        ("link.html", "\n\n<a href=\"http://{{ link }}\">", "link.html:3: the link is dead"),
        ("link.html", "<a href='{{ link }}?utm=mail'>", "because ?utm=mail is joined"),
        ("link.txt", "Open\nhttps://shop.example/{{ link }}", "link.txt:2: the link is dead"),
        ("link.html", "Hi\n<!-- {{ link }} -->", "link.html:2: the link stands only in a comment"),
        ("link.html", "<a href='#' title='{{ link }}'>Reset</a>", "the link stands only in"),
        ("link.html", "<a href='/reset?token={{ token }}'>", "is not a whole address"),
        ("link.html", "<a href='{{ link|urlencode }}'>", "is not a whole address"),
        ("notice.html", "\n<p>Hi *|FNAME|*,</p>", "notice.html:2: *|FNAME|* looks like"),
        ("notice.txt", "Hi %recipient.name%", "%recipient.name% looks like"),
        ("link.htm", "{{ link }}", "link.htm is ignored"),
        ("link.html.j2", "{{ link }}", "link.html.j2 is ignored"),
    ] {
        assert_has(&warnings(&with_files(&[(name, text)])), &[warning, "Fix: "]);
    }
    let mut rekey = with_files(&[("link.html", BUTTON), ("link.mjml", "<mjml>")]);
    assert_eq!(warnings(&rekey), "");
    rekey.set(&[("REKEY_CODES", "true")]);
    assert_has(&rekey.cli(&["doctor"]).stdout, &["link.html:1: this mail lacks the code"]);
}

#[test]
fn a_start_that_fails_names_every_mistake_and_other_template_languages() {
    let fails = |files| with_files(files).cli(&["serve"]).failure();
    assert_has(
        &fails(&[
            ("link.html", "\n{{ .ConfirmationURL }}"),
            ("notice.html", "{{#if name}}Hi{{/if}}"),
        ]),
        &[
            "link.html:2: syntax error",
            "a Go template",
            "notice.html:1: syntax error",
            "Handlebars",
        ],
    );
    assert_has(
        &fails(&[
            ("link.html", "{{ action_url }}\n{{ nmae }}{% include 'footer.html' %}"),
            ("notice.txt", "{{ product_name }}"),
            ("footer.html", "\n\n{{ company }}"),
        ]),
        &[
            "link.html:1: there is no variable action_url",
            "link.html:2: there is no variable nmae. Did you mean name?",
            "notice.txt:1: there is no variable product_name",
            "footer.html:3: there is no variable company",
        ],
    );
    assert_has(&fails(&[("link.html", "{{\u{A0}link }}")]), &["a non-breaking space"]);
    assert_has(
        &fails(&[("link.html", "\n<a href=\"%7B%7B link %7D%7D\">")]),
        &["would lack its link", "link.html:2: %7B%7B link %7D%7D"],
    );
}

#[test]
fn a_text_file_is_escaped_only_where_html_includes_it() {
    let rekey = with_files(&[
        ("link.html", "{% include 'words.txt' %}"),
        ("link.txt", "{% include 'words.txt' %}"),
        ("words.txt", "{{ name }}\n{{ link }}"),
    ])
    .started_with_account();
    rekey.db.sql("UPDATE rekey.users SET name = '<b>'");
    let mail = mail_in(&rekey, "en");
    assert!(mail.html().starts_with("&lt;b&gt;") && mail.text().starts_with("<b>"));
}

#[test]
fn a_template_in_one_language_makes_the_whole_mail_that_language() {
    let french = r#"<p>Bonjour, choisissez un nouveau mot de passe pour votre compte.</p>
        <a href="{{ link }}">Ce lien est valable {{ lifetime }}</a>"#;
    let declared = format!("<html lang=\"fr\">{french}");
    for (html, locale) in [(declared.as_str(), "en"), (french, "fr")] {
        let mut rekey = with_files(&[("link.html", html)]);
        rekey.set(&[("APP_LOCALE", locale)]);
        assert_eq!(warnings(&rekey), "");
        let mail = mail_in(&rekey.started_with_account(), "ar");
        assert!(mail.subject().starts_with("Réinit") && mail.text().starts_with("Bonjour"));
        assert_has(&mail.html(), &["valable 60 minutes"]);
        assert_eq!(mail.header("Content-Language").unwrap(), "fr");
    }
    assert_has(&warnings(&with_files(&[("link.html", french)])), &["<html lang=\"fr\">"]);

    let translated = r#"<html lang="en"><a href="{{ link }}">{{ button }}</a> Acme Limited"#;
    let rekey = with_files(&[("link.html", translated), ("link.txt", "Open this\n{{ link }}")]);
    let mail = mail_in(&rekey.started_with_account(), "fr");
    assert!(mail.subject().starts_with("Réinit") && mail.text().starts_with("Bonjour"));
}

#[test]
fn only_the_listed_languages_are_offered_on_pages_and_in_mail() {
    let mut rekey = Rekey::with(&[NO_THROTTLE, ("REKEY_LANGUAGES", "fr,de")]);
    for (asked, given) in [("ar", "fr"), ("en", "fr"), ("es,de-AT;q=0.5", "de")] {
        assert_eq!(mail_in(&rekey, asked).header("Content-Language").unwrap(), given);
        let page = http::send("GET", &rekey.url("/login"), &[("accept-language", asked)], "");
        page.unwrap().has(&format!("<html lang=\"{given}\""));
    }
    rekey.set(&[("REKEY_LANGUAGES", "nl")]);
    assert_has(&rekey.cli(&["doctor"]).exits(1).stdout, &["REKEY_LANGUAGES lists nl"]);
}

#[test]
fn templates_have_the_year_the_requester_own_texts_and_a_default_for_the_name() {
    let text = "{{ name|default('there') }}|{{ year }}|{{ browser }}|{{ ip }}|{{ t('footer', n=2) }}\n{{ link }}";
    let mut rekey = with_files(&[("link.txt", text)]);
    rekey.file("texts/en.ftl", "footer = { $n } shops");
    rekey.file("texts/de.ftl", "footer = { $n } Läden");
    rekey.set(&[("REKEY_LOCALES_DIR", "texts")]);
    let rekey = rekey.started_with_account();
    rekey.db.sql("UPDATE rekey.users SET name = 'visit evil.example'");
    let year = &rekey.db.sql("SELECT to_char(now() AT TIME ZONE 'UTC', 'YYYY')")[0];
    assert_has(
        &mail_in(&rekey, "de").text(),
        &[&format!("there|{year}|Firefox"), "|127.0.0.1|2 Läden"],
    );
    assert_has(&mail_in(&rekey, "fr").text(), &["|2 shops"]);
}

#[test]
fn the_starting_templates_are_the_built_in_design_and_leave_no_key_behind() {
    let logo = project("tests/fixtures/logo.svg");
    let mut rekey =
        branded(&[("REKEY_CODES", "true"), ("REKEY_LOGO_DARK", logo.to_str().unwrap())]);
    rekey.set(&[("DATABASE_URL", ""), ("APP_KEY", ""), ("REKEY_DATA_DIR", "fresh")]);
    rekey.cli(&["templates", "preview", "built-in"]).success();
    rekey.cli(&["templates", "init", "mail"]).success();
    rekey.set(&[("REKEY_TEMPLATES_DIR", "mail")]);
    assert_eq!(warnings(&rekey), "");
    for name in ["link.en.html", "link.ar.html", "test.fr.html", "link.de.txt", "test.ja.txt"] {
        let [built_in, own] = ["built-in", "out"].map(|folder| {
            let text = std::fs::read_to_string(rekey.dir.path().join(folder).join(name)).unwrap();
            text.trim().replace("&#38;", "&amp;")
        });
        assert_eq!(own, built_in, "{name}");
    }
    assert!(!rekey.dir.path().join("fresh").exists());
}
