//! The rules for a new password that depend on its account. A reset and a change both apply them.

use crate::accounts::Account;
use crate::app::{App, Unavailable};
use crate::form_error::FormError;
use crate::mapping::TableMapping;
use crate::password::policy;
use crate::types::Password;

/// What to do about a common password that the policy allows.
#[derive(PartialEq)]
pub enum IfCommon {
    Warn,
    FollowPolicy,
}

/// Runs the password checks that reveal account data or cost CPU. Call it only for a caller who has
/// proved that the account is theirs.
pub(super) async fn check(
    app: &App,
    mapping: &TableMapping,
    account: &Account,
    password: &Password,
    if_common: IfCommon,
) -> Result<Option<FormError>, Unavailable> {
    // The form was validated before the mapping was refreshed, and the policy may have changed.
    if let Some(error) = policy::errors(&mapping.policy, password).into_iter().next() {
        return Ok(Some(error));
    }
    let names = Vec::from_iter(
        [&account.name, &account.username]
            .into_iter()
            .flatten()
            .chain([&app.settings.brand.name])
            .map(String::as_str),
    );
    if mapping.policy.block_personal && policy::is_personal(password, &account.email, &names) {
        return Ok(Some(FormError::Personal));
    }
    if let Some(pwned) = &app.pwned
        && pwned.has_leaked(password).await
    {
        return Ok(Some(FormError::Leaked));
    }
    if mapping.policy.block_current
        && app
            .hashers
            .trusted
            .verify(&mapping.hasher_of(account), password.clone(), account.hash.clone())
            .await?
    {
        return Ok(Some(FormError::Current));
    }
    Ok((if_common == IfCommon::Warn && policy::is_common(password)).then_some(FormError::Guessable))
}
