//! The SQL that reads accounts, built once from quoted identifiers.

use super::catalog::Table;
use super::column::{Column, Kind};
use super::inspector::Inspector;
use super::layout::Layout;
use super::refuse_rules::RefuseRules;
use crate::db::prelude::*;
use crate::db::{literal, own_schema};

/// The most accounts with one address that get a link each.
pub const MAX_PER_ADDRESS: usize = 5;

pub struct Queries {
    pub by_emails: String,
    pub by_ids: String,
    pub existing_ids: String,
    pub by_sessions: String,
    pub first_page: String,
    pub next_page: String,
    pub last_page: String,
}

impl Queries {
    /// Builds the queries. Returns `None` if the role may not read the columns that they need.
    pub fn inspect(
        layout: &Layout,
        refuse_rules: &RefuseRules,
        own_fields: Option<String>,
        inspector: &mut Inspector,
    ) -> DbResult<Option<Self>> {
        if !may_read(layout, refuse_rules, inspector)? {
            return Ok(None);
        }
        let table = &layout.table;
        // Only Rekey's own sign-in reads it. It is renewed all the same.
        let remember_token = match &layout.remember_token {
            Some(column) if inspector.may_read_optional(table, column)? => Some(column.clone()),
            _ => None,
        };
        let id = layout.id.of("u");
        let email = layout.email.of("u");
        let [name, sign_in_name, language, remember_token] =
            [&layout.name, &layout.sign_in_name, &layout.language, &remember_token].map(|column| {
                column.as_ref().map_or("NULL::text".to_owned(), |column| column.of("u").as_text())
            });
        let hash = layout.of_password(&layout.hash);
        let salt =
            layout.salt.as_ref().map_or("NULL::text".to_owned(), |salt| layout.of_password(salt));
        let (ineligible, shut_out) = (&refuse_rules.sql, &refuse_rules.shut_out_sql);
        let key = &id.sql_type;
        let own = own_fields.as_deref().unwrap_or("NULL::record");
        let select = format!(
            "SELECT {id}::text, coalesce({email}::text, ''), {hash}, {salt}, {name}, {sign_in_name},
                 {language}, {remember_token}, {ineligible}, coalesce({shut_out}, false), {own} FROM {table} u"
        );
        Ok(Some(Self {
            by_emails: format!(
                "SELECT asked.position, found.* FROM unnest($1, $2) WITH ORDINALITY asked (typed, spellings, position),
                 LATERAL ({select} WHERE {} ORDER BY {ineligible} IS NULL DESC, {email}::text = asked.typed DESC, {id}
                     LIMIT {MAX_PER_ADDRESS}) found",
                address_condition(layout, inspector)?
            ),
            by_ids: format!("{select} WHERE {id} = ANY($1::{key}[])"),
            existing_ids: format!("SELECT {id}::text FROM {table} u WHERE {id} = ANY($1::{key}[])"),
            by_sessions: format!(
                "SELECT s.digest, s.state, extract(epoch FROM s.expires_at - now())::bigint, found.* FROM $schema.sessions s,
                 LATERAL ({select} WHERE {id} = s.account_id::{key}) found
                 WHERE s.digest = ANY($1) AND s.expires_at > now()"
            ),
            first_page: format!("{select} ORDER BY {id} LIMIT $1"),
            next_page: format!("{select} WHERE {id} > $1::{key} ORDER BY {id} LIMIT $2"),
            last_page: format!("{select} ORDER BY {id} DESC LIMIT $1"),
        }))
    }
}

/// For each table, the statement that locks its rows and returns their accounts' ids.
pub type Locks = Vec<(Table, String)>;

pub fn row_locks(layout: &Layout) -> Locks {
    let (table, id) = (&layout.table, layout.id.of("u"));
    // The weaker lock lets the app go on inserting rows that refer to the account. The order keeps two
    // callers from deadlocking.
    let lock_accounts = format!(
        "SELECT {id}::text FROM {table} u WHERE {id} = ANY($1::{}[]) ORDER BY {id} FOR NO KEY UPDATE",
        id.sql_type
    );
    let lock_passwords = layout.password_table.iter().map(|own| {
        let (table, row) = (&own.table, own.row_of(&layout.id, "given.id"));
        let sql = format!("SELECT given.id FROM unnest($1) given (id), {table} p WHERE {row} FOR NO KEY UPDATE OF p");
        (table.clone(), sql)
    });
    [(table.clone(), lock_accounts)].into_iter().chain(lock_passwords).collect()
}

/// Locks accounts only against Rekey itself. A row lock needs the right to update, and would make the
/// password hook's own update wait.
pub fn advisory_locks(layout: &Layout) -> Locks {
    let name = literal(&format!("{} hook", own_schema()));
    let sql = format!(
        "SELECT id FROM unnest($1) id, pg_advisory_xact_lock(hashtext({name}), hashtext(id))"
    );
    vec![(layout.table.clone(), sql)]
}

fn may_read(
    layout: &Layout,
    refuse_rules: &RefuseRules,
    inspector: &mut Inspector,
) -> DbResult<bool> {
    let optional = [&layout.uppercase_email, &layout.name, &layout.sign_in_name, &layout.language];
    let mut columns: Vec<&Column> = vec![&layout.id, &layout.email];
    columns.extend(optional.into_iter().flatten().chain(&refuse_rules.columns));
    let hash_and_salt = [&layout.hash].into_iter().chain(&layout.salt);
    let mut may_read_hashes = true;
    match &layout.password_table {
        None => columns.extend(hash_and_salt),
        Some(own) => {
            let columns = Vec::from_iter(own.searched_columns().chain(hash_and_salt));
            may_read_hashes = inspector.require(&own.table, "SELECT", &columns)?;
            let probe = own.account.holds_id(&layout.id, "(SELECT NULL::text)");
            if may_read_hashes && !own.table.has_index_for(inspector.conn, &own.account, &probe)? {
                inspector.lacks_index(&own.table, &own.account, &own.account.to_string());
            }
        }
    }
    Ok(inspector.require(&layout.table, "SELECT", &columns)? && may_read_hashes)
}

/// Builds the condition that matches an address. It matches the spellings that the caller lists,
/// and ignores letter case only if that is no slower: an unknown address must never scan a large
/// indexed table.
fn address_condition(layout: &Layout, inspector: &mut Inspector) -> DbResult<String> {
    let Layout { table, email, .. } = layout;
    let among = |spellings: &str| format!("ANY(string_to_array({spellings}, ' '))");
    if let Some(uppercase) = &layout.uppercase_email {
        if !table.has_index_for(inspector.conn, uppercase, &format!("{uppercase} = 'A'"))? {
            inspector.lacks_index(table, uppercase, &uppercase.to_string());
        }
        return Ok(format!("{} = {}", uppercase.of("u"), among("upper(asked.spellings)")));
    }
    // An index may leave soft-deleted rows out, and serves only a query that does so too.
    let mut scopes = vec![String::new()];
    match &layout.deleted_at {
        Some(flag) if flag.kind() == Kind::Boolean => {
            scopes.push(format!("{flag} IS NOT TRUE AND "))
        }
        Some(moment) if moment.kind() == Kind::Moment => {
            scopes.push(format!("{moment} IS NULL AND "))
        }
        _ => {}
    }

    let any_case = format!(
        "lower({}::text) = {}",
        email.of("u"),
        among("lower(asked.typed) || ' ' || asked.spellings")
    );
    for scope in &scopes {
        if table.has_index_for(
            inspector.conn,
            email,
            &format!("{scope}lower({email}::text) = 'a'"),
        )? {
            return Ok(format!("{scope}{any_case}"));
        }
    }
    for scope in &scopes {
        if table.has_index_for(inspector.conn, email, &format!("{scope}{email} = 'a'"))? {
            if !email.is_citext() {
                let problem =
                    "An address stored with capitals is found only when it is typed exactly so.";
                inspector.suggest_index(problem, table, &format!("lower({email})"));
            }
            return Ok(format!(
                "{scope}{} = ANY(string_to_array(asked.spellings, ' ')::{}[])",
                email.of("u"),
                email.sql_type
            ));
        }
    }
    inspector.lacks_index(table, email, &format!("lower({email})"));
    Ok(any_case)
}
