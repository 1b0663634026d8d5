//! Where accounts live, and who sets their passwords.

use std::sync::Arc;

use crate::accounts::standalone::{OwnFields, Standalone};
use crate::accounts::{
    Accounts, Inspector, Layout, ReaderOptions, Writer, advisory_locks, row_locks,
};
use crate::config::BackendSettings;
use crate::db::DbResult;
use crate::hook::Hook;

/// The settings choose the variant at start-up. All three share the reader, `Accounts`.
#[derive(Clone)]
pub enum Backend {
    /// Accounts are in Rekey's own table.
    Standalone(Arc<Writer>, Arc<Standalone>),
    /// Accounts are in an app's table, to which Rekey writes.
    AppTables(Arc<Writer>),
    /// Accounts are in an app's table or view, and the app's own code sets their passwords.
    Hook(Arc<Hook>),
}

impl Backend {
    /// Checks the tables and prepares all SQL, without writing. Returns `None` after recording a fault.
    pub(super) fn inspect(inspector: &mut Inspector) -> DbResult<Option<(Arc<Accounts>, Self)>> {
        let Some(layout) = Layout::inspect(inspector)?.map(Arc::new) else { return Ok(None) };
        let settings = inspector.settings;
        let writer = |own_fields, inspector: &mut Inspector| {
            let options = ReaderOptions {
                locks: row_locks(&layout),
                own_fields,
                may_lack_password_row: false,
            };
            Writer::inspect(&layout, Accounts::inspect(&layout, options, inspector)?, inspector)
        };
        Ok(match &settings.backend {
            BackendSettings::Standalone => {
                let zone = settings.zone_name().to_owned();
                let writer = writer(OwnFields::sql(inspector.conn, &zone)?, inspector)?;
                writer.map(|writer| {
                    let standalone = Arc::new(Standalone { writer: Arc::clone(&writer), zone });
                    (Arc::clone(&writer.accounts), Self::Standalone(writer, standalone))
                })
            }
            BackendSettings::AppTables => writer(None, inspector)?
                .map(|writer| (Arc::clone(&writer.accounts), Self::AppTables(writer))),
            BackendSettings::Hook(hook) => {
                let may_lack_password_row = settings.profile.allows_first_password;
                let options = ReaderOptions {
                    locks: advisory_locks(&layout),
                    own_fields: None,
                    may_lack_password_row,
                };
                let accounts = Accounts::inspect(&layout, options, inspector)?;
                accounts.map(|accounts| (accounts, Self::Hook(Arc::new(Hook::new(hook)))))
            }
        })
    }

    /// Returns the writer, which a hook does not have.
    pub fn writer(&self) -> Option<&Writer> {
        match self {
            Self::Standalone(writer, _) | Self::AppTables(writer) => Some(writer),
            Self::Hook(_) => None,
        }
    }
}
