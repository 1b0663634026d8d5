//! The inbox page of demo mode, which shows the mail that Rekey sent.

use actix_web::HttpResponse;
use actix_web::http::header::{CONTENT_SECURITY_POLICY, HeaderValue};
use actix_web::web::Path;
use jiff::Timestamp;
use mail_parser::{Message, MessageParser, MimeHeaders};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::mail::{data_url, folder};
use crate::types::{Address, Token};
use crate::web::caller::Caller;
use crate::web::error::{HandlerResult, HttpError};
use crate::web::input::Form;
use crate::web::json::Time;
use crate::web::pages::{self, InboxMail};
use crate::web::validation::Text;

const SHOWN: usize = 30;
const INBOX_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    frame-src 'self'; form-action 'none'; base-uri 'none'; frame-ancestors 'none'";
/// The Content-Security-Policy for showing a mail, which has inline styles and links that leave the
/// frame.
const MAIL_POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'self'; \
    sandbox allow-same-origin allow-top-navigation-by-user-activation";

#[derive(Default, Deserialize)]
pub struct InboxQuery {
    to: Text,
}

/// Lists the mails, newest first: the latest as a page, or all as JSON for an app's own tests.
pub async fn list(caller: Caller, Form(query): Form<InboxQuery>) -> HandlerResult {
    let (dir, wanted) = (caller.settings().mail_dir(), query.to.as_str());
    let key = |address: &str| Address::stored(address.to_owned()).key();
    let mails = folder::names(&dir).into_iter().filter_map(|name| {
        let bytes = folder::read(&dir, &name)?;
        let message = MessageParser::new().parse(&bytes)?;
        Some(InboxMail {
            subject: message.subject()?.to_owned(),
            to: message.to()?.first()?.address()?.to_owned(),
            sent_at: Timestamp::from_second(message.date()?.to_timestamp()).ok()?,
            text: message.body_text(0)?.into_owned(),
            name,
        })
    });
    // An unescaped `+` in a query arrives as a space, which no address has.
    let mails =
        mails.filter(|mail| wanted.is_empty() || key(&mail.to) == key(&wanted.replace(' ', "+")));
    if caller.wants_json {
        return Ok(HttpResponse::Ok().json(json!({ "data": Vec::from_iter(mails.map(as_json)) })));
    }
    let mut response =
        pages::show(&pages::Inbox { page: caller.page(), mails: mails.take(SHOWN).collect() })?;
    response.headers_mut().insert(CONTENT_SECURITY_POLICY, HeaderValue::from_static(INBOX_POLICY));
    Ok(response)
}

fn as_json(InboxMail { to, subject, sent_at, text, .. }: InboxMail) -> Value {
    let mut urls =
        text.split([' ', '\r', '\n', '<', '>', '(', ')']).filter(|word| word.contains("://"));
    let with_token = urls.find_map(|url| {
        Some((
            url,
            url.split(|c: char| !c.is_ascii_hexdigit())
                .find(|digits| Token::new(*digits).is_well_formed())?,
        ))
    });
    let (link, token) = with_token.unzip();
    // On a line of its own, unless a custom template has put it into a sentence.
    let mut candidates =
        text.lines().chain(text.split([' ', '\r', '\n']).map(|word| word.trim_end_matches('.')));
    let code = candidates
        .find(|word| word.len() == 8 && word.bytes().all(|byte| byte.is_ascii_digit()))
        .filter(|_| token.is_some());
    json!({ "to": to, "subject": subject, "sent_at": Time(sent_at), "text": text, "link": link, "token": token, "code": code })
}

pub async fn mail(caller: Caller, name: Path<String>) -> HandlerResult {
    let bytes = folder::read(&caller.settings().mail_dir(), &name).ok_or(HttpError::NotFound)?;
    let html = MessageParser::new().parse(&bytes).and_then(|message| html_with_images(&message));
    let html =
        html.ok_or(HttpError::NotFound)?.replacen("<head>", "<head><base target=\"_top\">", 1);
    Ok(HttpResponse::Ok()
        .content_type("text/html; charset=utf-8")
        .insert_header((CONTENT_SECURITY_POLICY, MAIL_POLICY))
        .body(html))
}

/// Returns a mail's HTML with its inline images in it, because a browser cannot follow `cid:`.
fn html_with_images(message: &Message) -> Option<String> {
    let mut html = message.body_html(0)?.into_owned();
    for part in &message.parts {
        if let Some((id, kind)) = part.content_id().zip(part.content_type()) {
            let content_type = format!("{}/{}", kind.ctype(), kind.subtype()?);
            html = html.replace(&format!("cid:{id}"), &data_url(&content_type, part.contents()));
        }
    }
    Some(html)
}
