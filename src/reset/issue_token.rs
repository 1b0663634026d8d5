//! Makes reset tokens. A token's digest is stored before the token goes anywhere.

use std::collections::HashMap;
use std::iter::zip;
use std::time::Duration;

use super::codes;
use super::tokens::{self, NewToken};
use crate::accounts::Account;
use crate::app::App;
use crate::db::prelude::*;
use crate::outbox::{JobId, LinkMailJob};
use crate::types::{Code, ReturnTo, Token};

/// The secrets for one mail.
pub struct IssuedToken {
    pub token: Token,
    pub code: Option<Code>,
    /// How many links the account has had lately, including this one.
    pub number: i64,
}

/// Issues a token for each mail, in order, with two statements for all of them. A mail gets `None`
/// if its account has changed since it was queued, or its job has been cancelled.
pub fn issue_for_mails(
    conn: &mut PgConnection,
    app: &App,
    mails: &[(JobId, &LinkMailJob)],
) -> DbResult<Vec<Option<IssuedToken>>> {
    if mails.is_empty() {
        return Ok(Vec::new());
    }
    let ids = Vec::from_iter(mails.iter().map(|(_, mail)| &mail.account.id));
    let accounts = app.accounts()?.get_any(conn, &ids)?;
    let issued = Vec::from_iter(mails.iter().map(|(_, mail)| {
        let has_code = app.settings.codes && mail.was_asked_for();
        accounts.iter().any(|account| is_unchanged(account, mail)).then(|| IssuedToken {
            token: Token::generate(),
            code: has_code.then(Code::generate),
            number: 1,
        })
    }));

    let rows = zip(mails, &issued).filter_map(|(mail, new)| Some(row(app, *mail, new.as_ref()?)));
    let earlier = tokens::store(conn, &Vec::from_iter(rows))?;

    let mut in_batch = HashMap::new();
    let numbered = zip(ids, issued).map(|(id, new)| {
        let new = new?;
        let earlier = earlier.get(&new.token.digest())?;
        let number = earlier + *in_batch.entry(id).and_modify(|count| *count += 1).or_insert(1);
        Some(IssuedToken { number, ..new })
    });
    Ok(numbered.collect())
}

/// Issues a token that is never mailed: for a redeemed code, or for a rehearsal.
pub fn issue_directly(
    conn: &mut PgConnection,
    account: &Account,
    lifetime: Duration,
    return_to: Option<&ReturnTo>,
) -> DbResult<Token> {
    let (token, account) = (Token::generate(), &account.snapshot());
    let row = NewToken {
        token: &token,
        account,
        code_digest: None,
        return_to,
        lifetime,
        language: None,
        job: None,
    };
    tokens::store(conn, &[row])?;
    Ok(token)
}

fn is_unchanged(account: &Account, mail: &LinkMailJob) -> bool {
    account.id == mail.account.id
        && account.may_reset()
        && account.fingerprint() == mail.account.fingerprint
}

fn row<'a>(
    app: &App,
    (job, mail): (JobId, &'a LinkMailJob),
    issued: &'a IssuedToken,
) -> NewToken<'a> {
    let LinkMailJob { account, actor, return_to, .. } = mail;
    let digest = |code| codes::digest(&app.settings.key, &account.email, code);
    let texts = app.catalog.chosen_for_mail(account, actor);
    NewToken {
        token: &issued.token,
        account,
        code_digest: issued.code.as_ref().map(digest),
        return_to: return_to.as_ref(),
        language: texts.map(|texts| texts.language().to_string()),
        lifetime: mail.lifetime(&app.settings),
        job: Some(job),
    }
}
