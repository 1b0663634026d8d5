//! SQL text that is prepared once per connection.
//!
//! Diesel plans `sql_query` and its own upserts anew on every call. The text given here must be
//! fixed for the life of the process, or each connection's statement cache would grow.

use std::marker::PhantomData;
use std::time::Duration;

use diesel::pg::Pg;
use diesel::pg::data_types::PgInterval;
use diesel::prelude::*;
use diesel::query_builder::{AstPass, Query, QueryFragment, QueryId};
use diesel::result::Error::QueryBuilderError;
use diesel::serialize::ToSql;
use diesel::sql_types::{HasSqlType, Interval, Text};

const PLACEHOLDERS: [&str; 9] = ["$1", "$2", "$3", "$4", "$5", "$6", "$7", "$8", "$9"];

type Bind<'a> = Box<dyn QueryFragment<Pg> + 'a>;

/// `Row` is the SQL type of what the statement returns.
pub struct Statement<'a, Row = ()> {
    sql: &'a str,
    binds: Vec<Bind<'a>>,
    row: PhantomData<Row>,
}

/// `$1`, `$2` and so on stand for the values that are bound next, and must first appear in order.
pub fn statement(sql: &str) -> Statement<'_> {
    Statement { sql, binds: Vec::new(), row: PhantomData }
}

impl<'a> Statement<'a> {
    pub fn bind<SqlType: 'a>(mut self, value: impl ToSql<SqlType, Pg> + 'a) -> Self
    where
        Pg: HasSqlType<SqlType>,
    {
        self.binds.push(Box::new(Value(value, PhantomData)));
        self
    }

    pub fn text(self, value: &'a str) -> Self {
        self.bind::<Text>(value)
    }

    pub fn interval(self, value: Duration) -> Self {
        self.bind::<Interval>(interval(value))
    }

    pub fn returning<Row>(self) -> Statement<'a, Row> {
        Statement { sql: self.sql, binds: self.binds, row: PhantomData }
    }
}

pub fn interval(duration: Duration) -> PgInterval {
    PgInterval::from_microseconds(i64::try_from(duration.as_micros()).unwrap_or(i64::MAX))
}

impl<Row> QueryFragment<Pg> for Statement<'_, Row> {
    fn walk_ast<'b>(&'b self, mut out: AstPass<'_, 'b, Pg>) -> QueryResult<()> {
        // Diesel writes a placeholder as it binds, so each takes the place of its first mention.
        let mut rest = self.sql;
        for (bind, placeholder) in self.binds.iter().zip(PLACEHOLDERS) {
            let misplaced = || QueryBuilderError(format!("{placeholder} is out of order").into());
            let (before, after) = rest.split_once(placeholder).ok_or_else(misplaced)?;
            out.push_sql(before);
            bind.walk_ast(out.reborrow())?;
            rest = after;
        }
        out.push_sql(rest);
        Ok(())
    }
}

impl<Row> QueryId for Statement<'_, Row> {
    type QueryId = ();
    const HAS_STATIC_QUERY_ID: bool = false;
}

impl<Row> Query for Statement<'_, Row> {
    type SqlType = Row;
}

impl<Row> diesel::query_dsl::RunQueryDslSupport for Statement<'_, Row> {}

struct Value<T, SqlType>(T, PhantomData<SqlType>);

impl<T: ToSql<SqlType, Pg>, SqlType> QueryFragment<Pg> for Value<T, SqlType>
where
    Pg: HasSqlType<SqlType>,
{
    fn walk_ast<'b>(&'b self, mut out: AstPass<'_, 'b, Pg>) -> QueryResult<()> {
        out.push_bind_param(&self.0)
    }
}
