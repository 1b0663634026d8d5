//! How the rows of another table name their account.

use itertools::Itertools;

use crate::accounts::{Column, Kind};
use crate::db::prelude::*;
use crate::diagnostics::candidates::{email_score, hash_score};
use crate::diagnostics::inventory::{Inventory, Sampled};
use crate::diagnostics::names::{self, Name};
use crate::profile::{Revoke, RevokeKind, Through};

const SAMPLED_ROWS: usize = 200;
/// Usual names of a column that refers to a person, with or without "id".
const ANYBODY: &str = "user owner resourceowner tokenable subject uid identifier member account";

/// The accounts' table, and the names by which other tables may refer to it.
pub struct People<'a> {
    pub accounts: &'a Sampled,
    id: &'a Column,
    email: &'a Column,
    /// The words for one account, separated by spaces.
    singulars: String,
    /// Other tables of accounts.
    rivals: Vec<&'a Sampled>,
}

/// How a table refers to its account: `column` holds the account's `key`.
pub struct Owner<'a> {
    pub column: &'a Column,
    key: &'a Column,
    /// The column that tells these accounts from other owners, and its value.
    pub kind: Option<(&'a Column, String)>,
}

impl<'a> People<'a> {
    pub fn new(
        inventory: &'a Inventory,
        accounts: &'a Sampled,
        id: &'a Column,
        email: &'a Column,
    ) -> Self {
        let has = |other: &Sampled, score: fn(&Sampled, &Column) -> u32| {
            other.columns().any(|column| score(other, column) > 0)
        };
        let is_rival = |other: &&Sampled| {
            let is_called_so = ["user", "users"].contains(&other.name().words().as_str());
            !other.is(accounts)
                && other.is_beside(accounts)
                && (is_called_so || (has(other, email_score) && has(other, hash_score)))
        };
        let rivals = Vec::from_iter(inventory.tables.iter().filter(is_rival));
        let mut singulars = accounts.name().forms();
        if !rivals.iter().any(|rival| rival.name().ends_with("user users")) {
            singulars += " user";
        }
        Self { accounts, id, email, singulars, rivals }
    }

    /// Returns the table's name without the words that only say whose rows it holds.
    pub fn subject_of(&self, other: &Sampled) -> Name {
        other
            .name()
            .without(&self.singulars)
            .without(&self.accounts.name().words())
            .without("user users")
    }

    /// Returns whether the table might refer to these accounts. That is enough to mention it, but
    /// not to change it.
    pub fn may_be_named_in(&self, other: &Sampled) -> bool {
        other.columns().any(|column| match column.target() {
            Some(target) => target.oid == self.accounts.table.oid,
            None => {
                let name = other.name_of(column).without("id");
                [self.singulars.as_str(), ANYBODY, names::EMAIL, names::SIGN_IN_NAME]
                    .iter()
                    .any(|list| name.is(list))
            }
        })
    }

    pub fn belongs_to_a_rival(&self, other: &Sampled) -> bool {
        other.references(self.accounts).next().is_none()
            && self.rivals.iter().any(|rival| other.references(rival).next().is_some())
    }

    /// Finds the column that refers to the account: by a foreign key, or else the only one whose
    /// name and values both match.
    pub fn owner_in(
        &self,
        conn: &mut PgConnection,
        other: &'a Sampled,
    ) -> DbResult<Option<Owner<'a>>> {
        let mut keyed = Vec::from_iter(other.references(self.accounts));
        keyed.retain(|(column, _)| !other.name_of(column).is_about_someone_else(&self.singulars));
        if keyed.len() > 1 {
            keyed.retain(|(column, _)| other.name_of(column).without("id").is(&self.singulars));
            if keyed.len() != 1 {
                return Ok(None);
            }
        }
        if let Some((column, key)) = keyed.pop() {
            return Ok(self.accounts.table.column(key).map(|key| Owner {
                column,
                key,
                kind: None,
            }));
        }
        if !other.is_beside(self.accounts) || self.belongs_to_a_rival(other) {
            return Ok(None);
        }
        let mut found = Vec::new();
        for column in other.columns().filter(|column| column.targets.is_empty()) {
            found.extend(self.by_name(conn, other, column)?);
        }
        let best = found.into_iter().max_set_by_key(|owner| owner.key.name == self.id.name);
        Ok(best.into_iter().exactly_one().ok())
    }

    fn by_name(
        &self,
        conn: &mut PgConnection,
        other: &'a Sampled,
        column: &'a Column,
    ) -> DbResult<Option<Owner<'a>>> {
        let name = other.name_of(column);
        let owner = |key| Owner { column, key, kind: None };
        let could_be_id = [self.id.kind(), Kind::Text].contains(&column.kind());
        if let Some(kind) = other.table.kind_of_owner(column) {
            let is_ours = |label: &String| {
                label
                    .rsplit(['\\', '.'])
                    .next()
                    .is_some_and(|class| self.is_called(&Name::of(class)))
            };
            let label = other.labels(conn, kind)?.into_iter().filter(is_ours).exactly_one().ok();
            return Ok(label
                .filter(|_| could_be_id)
                .map(|label| Owner { kind: Some((kind, label)), ..owner(self.id) }));
        }
        if name.is_id_of(&self.singulars) {
            return Ok(could_be_id.then(|| owner(self.id)));
        }
        // Beside other accounts, an address or a username may be one of theirs.
        let is_surely_ours = self.rivals.is_empty()
            || self.is_called(&Name::of("user"))
            || other.name().has(&self.accounts.name().forms());
        if !is_surely_ours {
            return Ok(None);
        }
        let sign_in_name = self
            .accounts
            .columns()
            .find(|key| key.is_unique && self.accounts.name_of(key).is(names::SIGN_IN_NAME));
        if column.kind() == Kind::Text && name.is(names::EMAIL) {
            return Ok(Some(owner(self.email)));
        } else if column.kind() == Kind::Text && name.is(names::SIGN_IN_NAME) {
            return Ok(sign_in_name.map(owner));
        } else if name.is(&self.singulars)
            && column.kind() == self.id.kind()
            && column.kind() != Kind::Text
        {
            return Ok(Some(owner(self.id)));
        } else if name.is(&self.singulars) || name.is("subject identifier") {
            for key in [Some(self.id), Some(self.email), sign_in_name].into_iter().flatten() {
                if self.mostly_holds(conn, other, column, key)? {
                    return Ok(Some(owner(key)));
                }
            }
        }
        Ok(None)
    }

    fn is_called(&self, name: &Name) -> bool {
        names::contains(&self.singulars, &name.words().replace(' ', ""))
    }

    fn mostly_holds(
        &self,
        conn: &mut PgConnection,
        other: &Sampled,
        column: &Column,
        key: &Column,
    ) -> DbResult<bool> {
        statement(&format!(
            "WITH sample AS (SELECT DISTINCT {column}::text AS value FROM (
                 SELECT {column} FROM {} WHERE {column} IS NOT NULL LIMIT {SAMPLED_ROWS}) _)
             SELECT 2 * count(*) > (SELECT count(*) FROM sample) FROM {} WHERE {key}::text IN (TABLE sample)",
            other.table, self.accounts.table
        ))
        .returning::<Bool>()
        .one(conn)
    }

    /// Returns the entry that deletes all of an account's rows.
    pub fn revoke(&self, kind: RevokeKind, other: &Sampled, owner: &Owner) -> Revoke {
        let mut revoke = Revoke::new(kind, &other.table.schema, &other.table.name);
        let column = owner.column.name.clone();
        if owner.key.name == self.id.name {
            revoke.account = Some(column);
        } else if owner.key.name == self.email.name {
            revoke.email = Some(column);
        } else {
            let (table, key) = (self.accounts.table.name.clone(), owner.key.name.clone());
            revoke.account = Some(self.id.name.clone());
            revoke.through = Some(Through { column, table, key });
        }
        revoke.equal.extend(owner.kind.clone().map(|(column, label)| (column.name.clone(), label)));
        revoke
    }
}
