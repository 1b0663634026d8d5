//! PostgreSQL's functions that typed queries use, and Diesel does not declare.

use std::time::Duration;

use diesel::dsl::{AsExprOf, sql};
use diesel::expression::{SqlLiteral, UncheckedBind};
use diesel::pg::data_types::PgInterval;
use diesel::sql_types::*;

#[diesel::declare_sql_function]
extern "SQL" {
    /// Returns when the transaction began. Diesel's own `now` has no time zone.
    fn now() -> Timestamptz;
    fn clock_timestamp() -> Timestamptz;
    fn coalesce<T: SingleValue>(first: Nullable<T>, second: Nullable<T>) -> Nullable<T>;
    fn concat_ws(separator: Text, first: Text, second: Nullable<Text>) -> Text;
    fn lower(text: Text) -> Text;
    fn pg_try_advisory_xact_lock(key: BigInt) -> Bool;
    #[sql_name = "timezone"]
    fn local_time(zone: Text, moment: Timestamptz) -> Timestamp;
}

pub type Moment = UncheckedBind<SqlLiteral<Timestamptz>, AsExprOf<PgInterval, Interval>>;

/// Returns the time after `wait`, by the database's clock, which all instances share.
pub fn from_now(wait: Duration) -> Moment {
    sql("now() + ").bind::<Interval, _>(interval(wait))
}

pub fn ago(age: Duration) -> Moment {
    sql("now() - ").bind::<Interval, _>(interval(age))
}

pub fn interval(duration: Duration) -> PgInterval {
    PgInterval::from_microseconds(i64::try_from(duration.as_micros()).unwrap_or(i64::MAX))
}
