//! A team's own mail templates.

use crate::prelude::*;
use crate::support::axe::examine;
use crate::support::chromium::Chromium;

pub fn with_files(files: Settings) -> Rekey {
    let rekey =
        Rekey::prepare(&[("REKEY_TEMPLATES_DIR", "mail"), ("APP_NAME", "Tom & Co"), NO_THROTTLE]);
    files.iter().for_each(|(name, text)| drop(rekey.file(&format!("mail/{name}"), text)));
    rekey
}

#[test]
fn the_example_in_the_docs_sets_the_subject_and_the_rest_stays_built_in() {
    let rekey = with_files(&[("link.html", &block_from_docs("docs/templates.md", "set subject"))])
        .started_with_account();
    rekey.db.sql("UPDATE rekey.users SET name = '<b>{{ 1 }}</b>'");
    rekey.forgot(EMAIL).is(200);
    let mail = rekey.smtp.link_mail();
    assert_eq!(mail.subject(), "Back into Tom & Co");
    assert_has(
        &mail.html(),
        &[
            "Hello &lt;b&gt;{{ 1 }}&lt;/b&gt;,",
            &mail.link().replace('&', "&amp;"),
            "next 60 minutes",
        ],
    );
    assert_has(&mail.text(), &["If this was not you"]);
    rekey.reset(&mail.token(), EMAIL, NEW_PASSWORD).is(200);
    assert_has(&rekey.smtp.notice().html(), &["Take my account back"]);
}

#[test]
fn a_language_has_its_own_files_and_plain_text_is_not_escaped() {
    let rekey = with_files(&[
        ("link.txt", "any {{ app_name }}\n{{ link }}"),
        ("link.de.txt", "{% extends 'base.txt' %}{% block word %}deutsch{% endblock %}"),
        ("pt/link.txt", "português\n{{ link }}"),
        ("base.txt", "{% block word %}{% endblock %}\n{{ link }}"),
        ("link.de.html", "{% set subject %}Für\r\nBcc: {{ app_name }}{% endset %}{{ link }}"),
    ])
    .started_with_account();
    for (language, start, subject) in [
        ("fr", "any Tom & Co", "Reset"),
        ("de-AT", "deutsch", "Für Bcc: Tom & Co"),
        ("pt-BR", "português", "Redef"),
    ] {
        rekey
            .post_with(
                "/forgot-password",
                &[("accept-language", language)],
                json!({"email": EMAIL}),
            )
            .is(200);
        let mail = rekey.smtp.link_mail();
        assert!(
            mail.text().starts_with(start) && mail.subject().starts_with(subject),
            "{}",
            mail.subject()
        );
    }
}

#[test]
fn a_designers_export_arrives_as_it_is() {
    let export = r#"<!doctype html><html xmlns:v="urn:schemas-microsoft-com:vml"><head>
<style type="text/css">@media only screen and (min-width:480px){#outlook a{padding:0}.mj-column-per-100{width:100%!important}}</style>
<!--[if mso]><xml><o:OfficeDocumentSettings><o:PixelsPerInch>96</o:PixelsPerInch></o:OfficeDocumentSettings></xml><![endif]-->
</head><body style="word-spacing:normal;"><!--[if mso | IE]><v:roundrect href="{{ token }}"><![endif]-->
<a href="{{ token }}" style="font-family:'Open Sans';">WIDE</a></body></html>"#.replace("WIDE", &"x".repeat(3000));
    let rekey = with_files(&[("link.html", &export)]).started_with_account();
    rekey.forgot(EMAIL).is(200);
    let mail = rekey.smtp.link_mail();
    assert_eq!(
        mail.html().replace('\r', "").trim_end(),
        export.replace("{{ token }}", &mail.token())
    );
}

#[test]
fn a_mistake_stops_the_start_with_its_file_and_line() {
    for (name, text, complaint) in [
        ("link.html", "{{ link }}\n{% if %}", "link.html:2: syntax error"),
        (
            "link.html",
            "{{ link }} nmae\n\n{% if false %}{{ nmae }}{% endif %}",
            "link.html:3: there is no variable nmae",
        ),
        (
            "notice.txt",
            "\n{{ t('mail-lost') }}",
            "notice.txt:2: invalid operation: Rekey has no text named mail-lost",
        ),
        (
            "forced.fr.txt",
            "{% if name %}{{ link }}{% endif %}",
            "forced.fr.txt:1: this mail would lack its link",
        ),
        (
            "test.txt",
            "{% for a in range(9999) %}{% for b in range(9999) %}{% endfor %}{% endfor %}",
            "takes too long",
        ),
        ("test.txt", "{% for a in range(2000) %}{{ 'x' * 1000 }}{% endfor %}", "larger than 1 MiB"),
        ("test.txt", "{% include '../secret' %}", "test.txt:1: template not found"),
        ("lnik.html", "{{ link }}", "lnik.html is no mail's template"),
        ("link.nl.html", "{{ link }}", "no language nl"),
    ] {
        assert_has(&with_files(&[(name, text)]).cli(&["serve"]).failure(), &[complaint]);
    }
}

#[test]
fn a_template_that_fails_on_one_persons_data_gives_way_to_the_built_in_mail() {
    let rekey =
        with_files(&[("link.txt", "{% if name == 'Tess' %}{{ t(token) }}{% endif %}{{ link }}")])
            .started_with_account();
    rekey.forgot(EMAIL).is(200);
    let mail = rekey.smtp.link_mail();
    assert_has(&mail.text(), &["Hello Tess,"]);
    assert!(rekey.log().contains("link.txt:1") && !rekey.log().contains(&mail.token()));
}

#[test]
fn the_starting_templates_preview_in_every_language_without_a_database() {
    let mut rekey =
        Rekey::prepare(&[("DATABASE_URL", "postgres://127.0.0.1:1/none"), ("REKEY_CODES", "true")]);
    rekey.cli(&["templates", "init", "mail"]).success();
    assert_has(&rekey.cli(&["templates", "init", "mail"]).failure(), &["never overwritten"]);
    assert_has(&rekey.cli(&["templates", "preview", "mail"]).failure(), &["holds other files"]);
    rekey.set(&[("REKEY_TEMPLATES_DIR", "mail")]);
    assert_has(&rekey.cli(&["templates", "preview", "mail/out"]).failure(), &["outside"]);
    for _ in 0..2 {
        assert_has(&rekey.cli(&["templates", "preview", "out"]).success(), &["49 mails"]);
    }
    let (out, browser) = (rekey.dir.path().join("out"), Chromium::new());
    assert_has(
        &std::fs::read_to_string(out.join("link.de.txt")).unwrap(),
        &["Subject: Setzen Sie", "12345678"],
    );
    for name in ["index", "link.en", "notice.ar", "address-changed.en", "address-changed.ar"] {
        examine(
            browser.open(&format!("file://{}/{name}.html", out.display())),
            &format!("starter-mail-{name}"),
        );
    }
    assert_eq!(rekey.smtp.count(), 0);
}
