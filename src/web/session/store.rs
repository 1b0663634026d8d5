//! actix-session's storage, in PostgreSQL.

use std::sync::Arc;

use actix_session::storage::{LoadError, SaveError, SessionKey, SessionStore, UpdateError};
use actix_web::cookie::time::Duration;
use serde_json::{Map, Value};

use crate::app::App;
use crate::signin::sessions;
use crate::types::Token;

pub struct PgStore(pub Arc<App>);

type SessionState = Map<String, Value>;

impl PgStore {
    async fn create(&self, state: SessionState, ttl: &Duration) -> anyhow::Result<SessionKey> {
        let (state, lifetime) = (Value::Object(state), ttl.unsigned_abs());
        let key = self
            .0
            .query(move |conn, app| sessions::create(conn, &*app.accounts()?, &state, lifetime));
        Ok(key.await?.expose().to_owned().try_into()?)
    }
}

impl SessionStore for PgStore {
    async fn load(&self, key: &SessionKey) -> Result<Option<SessionState>, LoadError> {
        let key = Token::new(key.as_ref());
        let state = self.0.db.run(move |conn| sessions::load(conn, &key)).await;
        let state = state.map_err(|error| LoadError::Other(error.into()))?;
        Ok(state.and_then(|state| serde_json::from_value(state).ok()))
    }

    async fn save(&self, state: SessionState, ttl: &Duration) -> Result<SessionKey, SaveError> {
        self.create(state, ttl).await.map_err(SaveError::Other)
    }

    /// Replaces the session with one under a new key. A session holds only an identity, so a change
    /// means that someone else has signed in.
    async fn update(
        &self,
        key: SessionKey,
        state: SessionState,
        ttl: &Duration,
    ) -> Result<SessionKey, UpdateError> {
        self.delete(&key).await.map_err(UpdateError::Other)?;
        self.create(state, ttl).await.map_err(UpdateError::Other)
    }

    async fn update_ttl(&self, key: &SessionKey, ttl: &Duration) -> anyhow::Result<()> {
        let (digests, lifetime) = ([Token::new(key.as_ref()).digest()], ttl.unsigned_abs());
        let extended = self.0.db.run(move |conn| {
            sessions::extend(conn, &digests, lifetime);
            Ok(())
        });
        // This runs after the handler, whose answer must stand.
        if let Err(error) = extended.await {
            tracing::warn!(%error, "cannot extend a session");
        }
        Ok(())
    }

    async fn delete(&self, key: &SessionKey) -> anyhow::Result<()> {
        let key = Token::new(key.as_ref());
        Ok(self.0.db.run(move |conn| sessions::end(conn, &key)).await?)
    }
}
