//! Samples the stored hashes to learn which formats the app's login reads.

use std::collections::HashMap;

use crate::accounts::{Account, Accounts, Inspector};
use crate::config::{Settings, USE_THE_HOOK};
use crate::db::prelude::*;
use crate::db::tables::{audit, forced_runs, written_hashes};
use crate::db::{has_own_table, may_read_own_table};
use crate::password::{Excess, Scheme, commonest};
use crate::profile::{BcryptPrefix, Format, PasswordPlace};
use crate::types::{AccountId, PasswordHash};

const SAMPLED_FROM_EACH_END: u32 = 500;

#[derive(Default)]
pub struct StoredHashes {
    /// The app's hashes, where Rekey knows the format.
    pub known: Vec<Scheme>,
    pub unknown: usize,
    /// Accounts that have no password, and may choose one.
    pub(super) open_to_first_password: usize,
    /// The hashes that Rekey wrote, which prove nothing about the login.
    own: Vec<Scheme>,
}

pub fn record_own_hash(
    conn: &mut PgConnection,
    account: &AccountId,
    hash: &PasswordHash,
) -> DbResult<()> {
    let written = written_hashes::digest.eq(PasswordHash::digest(Some(hash)));
    insert_into(written_hashes::table)
        .values((written_hashes::account_id.eq(account), written.clone()))
        .on_conflict(written_hashes::account_id)
        .do_update()
        .set(written)
        .run(conn)
}

pub fn without_own_hashes(
    conn: &mut PgConnection,
    mut accounts: Vec<Account>,
) -> DbResult<Vec<Account>> {
    let written = Written::load(conn, &accounts)?;
    accounts.retain(|account| !written.includes(account));
    Ok(accounts)
}

impl StoredHashes {
    pub(super) fn gather(
        conn: &mut PgConnection,
        accounts: &Accounts,
        place: &PasswordPlace,
    ) -> DbResult<Self> {
        let sample = accounts.sample(conn, SAMPLED_FROM_EACH_END)?;
        let written = Written::load(conn, &sample)?;
        let mut stored_hashes = Self::default();
        for account in &sample {
            stored_hashes.open_to_first_password +=
                usize::from(account.may_reset() && !account.has_password());
            let Some(hash) = account.usable_hash() else {
                continue;
            };
            match Scheme::with_recipe(hash, place.hex_pbkdf2()) {
                Some(scheme) if written.includes(account) => stored_hashes.own.push(scheme),
                Some(scheme) => stored_hashes.known.push(scheme),
                None => stored_hashes.unknown += 1,
            }
        }
        Ok(stored_hashes)
    }

    /// Returns the schemes to imitate: the app's, or Rekey's own once it has replaced every hash.
    pub(super) fn to_follow(&self) -> &[Scheme] {
        if self.known.is_empty() { &self.own } else { &self.known }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.sampled() == 0 && self.own.is_empty()
    }

    pub fn sampled(&self) -> usize {
        self.known.len() + self.unknown
    }

    pub(super) fn check(&self, written: Scheme, inspector: &mut Inspector) {
        let settings = inspector.settings;
        // Accounts that cannot reset must not stop the others, once Rekey has replaced all their hashes.
        let are_unknown_refused = settings.hashing.allow_unknown == Some(false);
        let sampled = if are_unknown_refused && !self.to_follow().is_empty() {
            self.known.len()
        } else {
            self.sampled()
        };
        let others =
            sampled - self.known.iter().filter(|stored| vouches_for(**stored, written)).count();
        if others == 0 {
            return;
        }
        let problem = format!(
            "Rekey would write {written}, but {others} of {sampled} sampled hashes are of another kind."
        );
        let is_foreign = |stored: &&Scheme| {
            stored.format != written.format
                && !settings.profile.password.formats.contains(&stored.format)
        };
        let is_another_frameworks = 2 * self.known.iter().filter(is_foreign).count() >= sampled;
        if others < sampled && !is_another_frameworks {
            inspector.warn(
                problem,
                "The app may be moving to a new format. Check that the app's login reads \
                what Rekey writes.",
            );
        } else if settings.hashing.allow_mismatch {
            inspector.warn(
                problem,
                "Sign in after a reset to be sure, and then unset REKEY_ALLOW_HASH_MISMATCH.",
            );
        } else {
            inspector.fault(
                format!("{problem} A reset would lock its owner out."),
                format!(
                    "{} If the app's login does read what Rekey would write, set \
                    REKEY_ALLOW_HASH_MISMATCH=true.",
                    self.remedy(written, settings)
                ),
            );
        }
    }

    /// Warns of accounts whose hash Rekey cannot read, unless a setting says that they are harmless.
    pub(super) fn check_unknown(&self, inspector: &mut Inspector) {
        let count =
            format!("Rekey cannot read {} of {} sampled hashes", self.unknown, self.sampled());
        let allow = "If the app's login tells from a hash alone how to check it, set REKEY_ALLOW_UNKNOWN_HASHES=true.";
        match inspector.settings.hashing.allow_unknown.filter(|_| self.unknown > 0) {
            Some(false) => inspector.warn(
                format!("{count}, so those accounts cannot reset."),
                format!("{allow} If not: {USE_THE_HOOK}"),
            ),
            None if self.unknown > 0 => inspector.warn(
                format!("{count}. A reset could lock those accounts' owners out."),
                format!("{allow} If not, set it to false."),
            ),
            _ => {}
        }
    }

    /// Checks that the login can afford the cost. An equally expensive hash of the app's own shows
    /// that it can.
    pub(super) fn check_cost(&self, written: Scheme, inspector: &mut Inspector) {
        let settings = inspector.settings;
        let is_proven = self
            .known
            .iter()
            .any(|stored| stored.format == written.format && written.cost.is_within(stored.cost));
        let Some(Excess::BeyondLogin(why)) = written.excess().filter(|_| !is_proven) else {
            return;
        };
        let problem = format!("Rekey would write {written}, but {why}.");
        if settings.hashing.allow_mismatch {
            return inspector.warn(problem, "Sign in after a reset to be sure.");
        }
        inspector.fault(
            format!("{problem} A reset would lock its owner out."),
            format!(
                "Change or unset {}. If the login does allow that cost, set REKEY_ALLOW_HASH_MISMATCH=true.",
                written.cost.settings()
            ),
        );
    }

    fn remedy(&self, written: Scheme, settings: &Settings) -> String {
        let others = self.known.iter().filter(|stored| !vouches_for(**stored, written));
        let Some(format) = commonest(others.map(|scheme| scheme.format)) else {
            return format!(
                "Rekey does not know their format. Check that REKEY_PASSWORD_COLUMN names the hashes. {USE_THE_HOOK}"
            );
        };
        if format == written.format {
            "Set REKEY_BCRYPT_PREFIX=2b.".to_owned()
        } else if !settings.profile.password.formats.contains(&format) {
            let profile = &settings.profile.name;
            format!(
                "They are {format} hashes, which {profile} does not write: `rekey attach` finds the right profile."
            )
        } else {
            // It beats every other setting for the format, so the advice holds whichever is set.
            format!("Set REKEY_HASH_FORMAT={format}.")
        }
    }
}

/// Returns whether a login that reads `stored` reads `written` too. Of bcrypt's prefixes, only one
/// pair fails in practice: Node's library writes `$2b$`, and refuses `$2y$`.
fn vouches_for(stored: Scheme, written: Scheme) -> bool {
    stored.format == written.format
        && (stored.bcrypt_prefix(), written.bcrypt_prefix())
            != (Some(BcryptPrefix::TwoB), Some(BcryptPrefix::TwoY))
}

/// Which of the sampled hashes Rekey wrote itself.
#[derive(Default)]
struct Written {
    /// The digest of Rekey's last hash for each account. It is `None` for a reset from before
    /// digests were recorded.
    resets: HashMap<String, Option<Vec<u8>>>,
    forced: Vec<String>,
}

impl Written {
    /// Loads the records. The schema may be old, absent or unreadable, because commands that only
    /// read call this too.
    fn load(conn: &mut PgConnection, sample: &[Account]) -> DbResult<Self> {
        if !may_read_own_table(conn, "forced_runs")? {
            return Ok(Self::default());
        }
        let ids = sample.iter().map(|account| account.id.as_str());
        let resets = if has_own_table(conn, "written_hashes")? {
            written_hashes::table.filter(written_hashes::account_id.eq_any(ids)).all(conn)?
        } else {
            let resets = audit::account_id.eq_any(ids).and(audit::action.eq("reset"));
            let ids: Vec<String> =
                audit::table.filter(resets).select(audit::account_id).all(conn)?;
            ids.into_iter().map(|id| (id, None)).collect()
        };
        let forced = forced_runs::table.select(forced_runs::unusable_hash).all(conn)?;
        Ok(Self { resets: resets.into_iter().collect(), forced })
    }

    fn includes(&self, account: &Account) -> bool {
        let Some(hash) = &account.hash else { return false };
        let by_reset = match self.resets.get(account.id.as_str()) {
            Some(Some(recorded)) => *recorded == PasswordHash::digest(Some(hash)),
            Some(None) => Scheme::of(hash).is_some_and(|scheme| {
                matches!(scheme.format, Format::Bcrypt | Format::Argon2id | Format::Argon2i)
            }),
            None => false,
        };
        by_reset || self.forced.iter().any(|forced| forced == hash.expose())
    }
}
