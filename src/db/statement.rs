//! SQL text that is prepared once per connection.
//!
//! Diesel's typed queries fix a table's schema when Rekey is compiled, but an app's tables and the
//! name of Rekey's own schema are known only at start. The text given here must come from a small
//! fixed set, or each connection's statement cache would grow.

use std::marker::PhantomData;
use std::time::Duration;

use diesel::pg::Pg;
use diesel::pg::data_types::PgInterval;
use diesel::prelude::*;
use diesel::query_builder::{AstPass, Query, QueryFragment, QueryId};
use diesel::query_dsl::LoadQuery;
use diesel::result::Error::QueryBuilderError;
use diesel::serialize::ToSql;
use diesel::sql_types::{Array, HasSqlType, Interval, Text};

use super::{DbResult, own_schema};

const PLACEHOLDERS: [&str; 9] = ["$1", "$2", "$3", "$4", "$5", "$6", "$7", "$8", "$9"];

type Bind<'a> = Box<dyn QueryFragment<Pg> + 'a>;

/// `Row` is the SQL type of what the statement returns.
pub struct Statement<'a, Row = ()> {
    sql: &'a str,
    binds: Vec<Bind<'a>>,
    row: PhantomData<Row>,
}

/// `$schema` stands for Rekey's own schema. `$1`, `$2` and so on stand for the values that are
/// bound next, and must first appear in order.
pub fn statement(sql: &str) -> Statement<'_> {
    Statement { sql, binds: Vec::new(), row: PhantomData }
}

/// A text constant from a profile or a setting. Its `$` is escaped too, to pass for no placeholder.
pub fn literal(text: &str) -> String {
    format!("E'{}'", text.replace('\\', "\\\\").replace('\'', "''").replace('$', "\\044"))
}

impl<'a> Statement<'a> {
    pub fn bind<SqlType: 'a>(mut self, value: impl ToSql<SqlType, Pg> + 'a) -> Self
    where
        Pg: HasSqlType<SqlType>,
    {
        self.binds.push(Box::new(Bound(value, PhantomData)));
        self
    }

    /// An array of the values.
    pub fn each<SqlType: diesel::sql_types::SqlType + 'a>(
        self,
        values: impl IntoIterator<Item: ToSql<SqlType, Pg> + 'a>,
    ) -> Self
    where
        Pg: HasSqlType<SqlType>,
    {
        self.bind::<Array<SqlType>>(Vec::from_iter(values))
    }

    pub fn text(self, value: &'a str) -> Self {
        self.bind::<Text>(value)
    }

    pub fn interval(self, value: Duration) -> Self {
        let microseconds = i64::try_from(value.as_micros()).unwrap_or(i64::MAX);
        self.bind::<Interval>(PgInterval::from_microseconds(microseconds))
    }

    pub fn returning<Row>(self) -> Statement<'a, Row> {
        Statement { sql: self.sql, binds: self.binds, row: PhantomData }
    }

    pub fn run(self, conn: &mut PgConnection) -> DbResult<()> {
        self.count(conn).map(drop)
    }

    /// Runs it, and returns how many rows it changed.
    pub fn count(self, conn: &mut PgConnection) -> DbResult<usize> {
        Ok(RunQueryDsl::execute(self, conn)?)
    }
}

impl<'a, Row> Statement<'a, Row> {
    pub fn all<T>(self, conn: &mut PgConnection) -> DbResult<Vec<T>>
    where
        Self: LoadQuery<'a, PgConnection, T>,
    {
        Ok(self.load(conn)?)
    }

    pub fn one<T>(self, conn: &mut PgConnection) -> DbResult<T>
    where
        Self: LoadQuery<'a, PgConnection, T>,
    {
        Ok(self.get_result(conn)?)
    }

    pub fn optional<T>(self, conn: &mut PgConnection) -> DbResult<Option<T>>
    where
        Self: LoadQuery<'a, PgConnection, T>,
    {
        Ok(self.all(conn)?.into_iter().next())
    }
}

impl<Row> QueryFragment<Pg> for Statement<'_, Row> {
    fn walk_ast<'b>(&'b self, mut out: AstPass<'_, 'b, Pg>) -> QueryResult<()> {
        // Diesel writes a placeholder as it binds, so each takes the place of its first mention.
        let mut rest = self.sql;
        for (bind, placeholder) in self.binds.iter().zip(PLACEHOLDERS) {
            let misplaced = || QueryBuilderError(format!("{placeholder} is out of order").into());
            let (before, after) = rest.split_once(placeholder).ok_or_else(misplaced)?;
            push_with_schema(before, out.reborrow())?;
            bind.walk_ast(out.reborrow())?;
            rest = after;
        }
        push_with_schema(rest, out)
    }
}

fn push_with_schema(mut sql: &str, mut out: AstPass<'_, '_, Pg>) -> QueryResult<()> {
    while let Some((before, after)) = sql.split_once("$schema") {
        out.push_sql(before);
        out.push_identifier(own_schema())?;
        sql = after;
    }
    out.push_sql(sql);
    Ok(())
}

impl<Row> QueryId for Statement<'_, Row> {
    type QueryId = ();
    const HAS_STATIC_QUERY_ID: bool = false;
}

impl<Row> Query for Statement<'_, Row> {
    type SqlType = Row;
}

impl<Row> diesel::query_dsl::RunQueryDslSupport for Statement<'_, Row> {}

struct Bound<T, SqlType>(T, PhantomData<SqlType>);

impl<T: ToSql<SqlType, Pg>, SqlType> QueryFragment<Pg> for Bound<T, SqlType>
where
    Pg: HasSqlType<SqlType>,
{
    fn walk_ast<'b>(&'b self, mut out: AstPass<'_, 'b, Pg>) -> QueryResult<()> {
        out.push_bind_param(&self.0)
    }
}
