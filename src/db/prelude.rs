//! The imports that a file with queries needs. Diesel's own `load` and `execute` are left out,
//! because they would assume that Rekey's schema is named `rekey`.

pub use diesel::dsl::{delete, insert_into, not, update};
pub use diesel::prelude::{
    BoolExpressionMethods, Connection, ExpressionMethods, HasQuery, NullableExpressionMethods,
    PgConnection, QueryDsl, Queryable, Selectable, SelectableHelper,
};
pub use diesel::sql_types::{
    Array, BigInt, Bool, Bytea, Integer, Jsonb, Nullable, Oid, Text, Timestamptz,
};

pub use super::error::{DbError, DbErrorKind, DbResult};
pub use super::functions::{ago, from_now, now};
pub use super::run::Run as _;
pub use super::statement::statement;
