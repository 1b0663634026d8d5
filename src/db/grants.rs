//! What the connected role may do in the schema `rekey`.

use diesel::prelude::*;
use diesel::sql_types::{Bool, Text};

use super::statement;

/// The `GRANT` statements that the role still needs.
pub fn missing(conn: &mut PgConnection) -> QueryResult<Vec<String>> {
    statement(
        "SELECT format('GRANT USAGE ON SCHEMA rekey TO %I;', current_user)
         FROM pg_namespace WHERE nspname = 'rekey' AND NOT has_schema_privilege(oid, 'USAGE')
         UNION
         SELECT format('GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA rekey TO %I;', current_user)
         FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace,
             unnest(ARRAY['SELECT', 'INSERT', 'UPDATE', 'DELETE']) privilege
         WHERE nspname = 'rekey' AND relkind = 'r' AND NOT has_table_privilege(c.oid, privilege)",
    )
    .returning::<Text>()
    .load(conn)
}

pub fn may_migrate(conn: &mut PgConnection) -> QueryResult<bool> {
    statement(
        "SELECT coalesce(
             (SELECT has_schema_privilege(oid, 'CREATE') FROM pg_namespace WHERE nspname = 'rekey'),
             has_database_privilege(current_database(), 'CREATE'))",
    )
    .returning::<Bool>()
    .get_result(conn)
}
