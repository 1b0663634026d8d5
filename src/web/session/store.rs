//! actix-session's storage, in PostgreSQL.

use actix_session::storage::{LoadError, SaveError, SessionKey, SessionStore, UpdateError};
use actix_web::cookie::time::Duration;
use serde_json::{Map, Value};

use crate::db::Db;
use crate::signin::sessions::{self, Identity};
use crate::types::Token;

pub struct PgStore(pub Db);

type SessionState = Map<String, Value>;

impl PgStore {
    async fn create(&self, state: SessionState, ttl: &Duration) -> anyhow::Result<SessionKey> {
        let state = Value::Object(state);
        let account = Identity::in_state(&state).map(|identity| identity.account);
        let lifetime = ttl.unsigned_abs();
        let key = self
            .0
            .run(move |conn| sessions::create(conn, account.as_ref(), &state, lifetime))
            .await?;
        Ok(key.expose().to_owned().try_into()?)
    }
}

impl SessionStore for PgStore {
    async fn load(&self, key: &SessionKey) -> Result<Option<SessionState>, LoadError> {
        let key = Token::new(key.as_ref());
        let state = self
            .0
            .run(move |conn| sessions::load(conn, &key))
            .await
            .map_err(|error| LoadError::Other(error.into()))?;
        state
            .map(serde_json::from_value)
            .transpose()
            .map_err(|error| LoadError::Deserialization(error.into()))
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
        let key = Token::new(key.as_ref());
        let lifetime = ttl.unsigned_abs();
        Ok(self.0.run(move |conn| sessions::extend(conn, &key, lifetime)).await?)
    }

    async fn delete(&self, key: &SessionKey) -> anyhow::Result<()> {
        let key = Token::new(key.as_ref());
        Ok(self.0.run(move |conn| sessions::end(conn, &key)).await?)
    }
}
