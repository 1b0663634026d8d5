//! An operator's brand.

use crate::prelude::*;

pub fn branded(settings: Settings) -> Rekey {
    let logo = project("tests/fixtures/logo.svg");
    let mut rekey = Rekey::prepare(&[
        ("APP_NAME", "Corner Shop"),
        ("REKEY_ACCENT", "#facc15"),
        ("REKEY_LOGO", logo.to_str().unwrap()),
        ("REKEY_SUPPORT_EMAIL", "help@example.com"),
        ("REKEY_STYLESHEET", "brand.css"),
    ]);
    rekey.file("brand.css", ":root { --radius: 1.5rem }");
    rekey.set(settings);
    rekey.started_with_account()
}

#[test]
fn pages_and_mail_wear_the_brand() {
    let mut rekey = branded(&[]);
    let asset = |rekey: &Rekey, name| {
        rekey.get("/login").urls().into_iter().find(|url| url.ends_with(name)).unwrap()
    };
    rekey.get("/login").has("Corner Shop").has("mailto:help@example.com");
    rekey.get(&asset(&rekey, "rekey.css")).has("--accent: #facc15; --on-accent: #000000;");
    rekey.get(&asset(&rekey, "brand.css")).has("1.5rem");
    assert_eq!(rekey.get(&asset(&rekey, "logo")).header("content-type"), "image/svg+xml");

    rekey.forgot(EMAIL).is(200);
    let mail = rekey.smtp.link_mail();
    assert_has(
        &mail.html(),
        &[
            "bgcolor=\"#facc15\"",
            "color:#000000",
            "help@example.com",
            &rekey.url("/_rekey/assets/logo"),
        ],
    );
    assert_has(&mail.text(), &["Corner Shop", "help@example.com"]);
    rekey.get("/_rekey/assets/logo").is(200);

    let before = asset(&rekey, "rekey.css");
    rekey.restart_with(&[("REKEY_ACCENT", "036")]);
    assert_ne!(asset(&rekey, "rekey.css"), before);
}
