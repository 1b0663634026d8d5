//! Keeps the table mapping current while the app migrates its tables.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use itertools::Itertools;
use parking_lot::RwLock;

use super::{TableMapping, binding, refuse_columns};
use crate::config::Settings;
use crate::db::prelude::*;

pub struct MappingWatcher {
    settings: Arc<Settings>,
    state: RwLock<State>,
    /// Whether the fault has stopped any work since the last inspection.
    has_fault_stopped_work: AtomicBool,
}

#[derive(Clone)]
struct State {
    /// The last mapping that had no fault.
    mapping: Arc<TableMapping>,
    fault: Option<Fault>,
}

#[derive(Clone)]
struct Fault {
    error: DbError,
    /// The tables as they were when the inspection found it.
    catalog_digest: CatalogDigest,
}

/// A digest of all that the catalog says about the profile's tables, or that they are absent.
#[derive(Clone, PartialEq)]
pub(super) struct CatalogDigest(String);

impl MappingWatcher {
    pub fn new(mapping: TableMapping, settings: Arc<Settings>) -> Self {
        let state = RwLock::new(State { mapping: Arc::new(mapping), fault: None });
        Self { settings, state, has_fault_stopped_work: AtomicBool::new(false) }
    }

    /// Returns the mapping, or fails while the tables do not match the profile.
    pub fn current(&self) -> DbResult<Arc<TableMapping>> {
        let State { mapping, fault } = self.state.read().clone();
        let Some(fault) = fault else { return Ok(mapping) };
        self.has_fault_stopped_work.store(true, Relaxed);
        Err(fault.error)
    }

    /// Returns the last valid mapping, even if the tables have changed since. Do not query with it.
    pub fn last_good(&self) -> Arc<TableMapping> {
        Arc::clone(&self.state.read().mapping)
    }

    /// Returns whether another inspection could find something new. It reads only the catalog, so it
    /// waits for none of the app's locks.
    ///
    /// Not every repair shows in the catalog, so a fault is also inspected again whenever it has
    /// stopped some work.
    pub fn needs_inspection(&self, conn: &mut PgConnection) -> DbResult<bool> {
        let fault = self.state.read().fault.clone();
        let Some(fault) = fault else { return Ok(!self.is_current(conn)?) };
        Ok(self.has_fault_stopped_work.swap(false, Relaxed)
            || fault.catalog_digest != CatalogDigest::of(conn, &self.settings)?)
    }

    /// Returns whether the tables are as they were last inspected, and had no fault then.
    fn is_current(&self, conn: &mut PgConnection) -> DbResult<bool> {
        let State { mapping, fault } = self.state.read().clone();
        Ok(fault.is_none()
            && mapping.catalog_digest == CatalogDigest::of(conn, &self.settings)?
            && binding::other(conn, &mapping.accounts.layout.table)?.is_none())
    }

    pub fn refresh(&self, conn: &mut PgConnection) -> DbResult<Arc<TableMapping>> {
        if self.is_current(conn)? { self.current() } else { self.inspect_again(conn) }
    }

    /// Like `refresh`, but also inspects again if the table had no hashes to imitate. The first
    /// sign-up may have added one.
    pub fn refresh_to_write(&self, conn: &mut PgConnection) -> DbResult<Arc<TableMapping>> {
        if self.last_good().awaits_first_hash {
            return self.inspect_again(conn);
        }
        self.refresh(conn)
    }

    fn inspect_again(&self, conn: &mut PgConnection) -> DbResult<Arc<TableMapping>> {
        let catalog_digest = CatalogDigest::of(conn, &self.settings)?;
        let (mapping, mut inspection) = TableMapping::inspect_catalog(conn, &self.settings)?;
        inspection.tolerate_partial_faults();
        let mapping = mapping.filter(|_| inspection.faults.is_empty());
        if let Some(mapping) = &mapping {
            refuse_columns::remember(conn, &mapping.accounts)?;
        }
        let mut state = self.state.write();
        match mapping {
            Some(mapping) => {
                if state.fault.take().is_some()
                    || state.mapping.catalog_digest != mapping.catalog_digest
                {
                    tracing::info!("the app's tables have changed, and Rekey has adapted");
                    inspection.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
                }
                state.mapping = Arc::new(mapping);
                Ok(Arc::clone(&state.mapping))
            }
            None => {
                let faults = inspection.faults.iter().join(" ");
                let error = DbError::new(DbErrorKind::TablesChanged, faults);
                if state.fault.replace(Fault { error: error.clone(), catalog_digest }).is_none() {
                    tracing::error!(fault = %error, "the app's tables no longer match the profile");
                }
                Err(error)
            }
        }
    }
}

impl CatalogDigest {
    pub(super) fn of(conn: &mut PgConnection, settings: &Settings) -> DbResult<Self> {
        statement(
            "SELECT coalesce(md5(string_agg(concat_ws(' ', c.oid, relname, relnamespace, relacl,
                 relrowsecurity, relforcerowsecurity, relhassubclass, relreplident,
                 ARRAY(SELECT (attname, atttypid, atttypmod, attnotnull, attgenerated, attacl)::text FROM pg_attribute
                       WHERE attrelid = c.oid AND attnum > 0 ORDER BY attnum),
                 ARRAY(SELECT indexrelid FROM pg_index WHERE indrelid = c.oid AND indisvalid ORDER BY 1),
                 ARRAY(SELECT oid FROM pg_trigger WHERE tgrelid = c.oid ORDER BY 1),
                 ARRAY(SELECT xmin::text FROM pg_rewrite WHERE ev_class = c.oid ORDER BY 1),
                 ARRAY(SELECT oid FROM pg_publication_rel WHERE prrelid = c.oid ORDER BY 1),
                 ARRAY(SELECT xmin::text FROM pg_publication ORDER BY 1),
                 ARRAY(SELECT xmin::text FROM pg_policy WHERE polrelid = c.oid ORDER BY 1)), ';' ORDER BY c.oid)), '')
             FROM pg_class c WHERE relname = ANY($1::name[])",
        )
        .each::<Text>(settings.profile.tables().map(|table| table.as_str()))
        .returning::<Text>()
        .one(conn)
        .map(Self)
    }
}
