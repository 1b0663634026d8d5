//! What a file with queries needs. It lacks Diesel's own `load` and `execute`, which would take
//! Rekey's schema to be named `rekey`.

pub use diesel::dsl::{delete, insert_into, not, update};
pub use diesel::prelude::{
    BoolExpressionMethods, Connection, ExpressionMethods, HasQuery, NullableExpressionMethods,
    PgConnection, QueryDsl, Queryable, Selectable, SelectableHelper,
};
pub use diesel::sql_types::{
    Array, BigInt, Bool, Bytea, Integer, Jsonb, Nullable, Oid, Text, Timestamptz,
};

pub use super::error::DbResult;
pub use super::functions::{ago, from_now, now};
pub use super::run::Run as _;
pub use super::statement::statement;
