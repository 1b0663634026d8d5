//! What `rekey attach` has found, for people and for programs. It holds no secret.

use serde::Serialize;

use crate::accounts::{Finding, Plan};
use crate::cli::output::say;
use crate::profile::Format;
use crate::text::single_line;

#[derive(Serialize)]
pub struct Report {
    /// A built-in name, a path, or `inferred`.
    pub profile: String,
    pub found: String,
    pub table: String,
    pub columns: ColumnNames,
    pub hash_format: Format,
    pub hashes: String,
    #[serde(flatten)]
    pub plan: Plan,
    pub sessions: String,
    pub leaves_alone: Vec<String>,
    pub proved: bool,
    pub notes: Vec<String>,
    pub warnings: Vec<Finding>,
    pub nginx: String,
    pub caddy: String,
    pub grants: Vec<String>,
    pub indexes: Vec<String>,
    pub written: Vec<String>,
    pub next: String,
}

#[derive(Serialize)]
pub struct ColumnNames {
    pub id: String,
    pub email: String,
    pub password: String,
}

impl Report {
    pub fn print(&self) -> anyhow::Result<()> {
        let ColumnNames { id, email, password } = &self.columns;
        say!("{}\n", self.found);
        say!("  Accounts  {}, by {id}, with the address in {email}", self.table);
        say!("  Hashes    {password}: {}", self.hashes);
        say!("  Sessions  {}", self.sessions);
        if self.proved {
            say!("  Proof     passed: Rekey hashes that password as the app does");
        } else {
            say!(
                "  Proof     SKIPPED. If the app adds a pepper, every reset locks its \
                    owner out. Check with --prove EMAIL."
            );
        }
        list("An account may not reset if it is:", &self.plan.refuses)?;
        list("A reset writes:", &self.plan.writes)?;
        list("It ends:", &self.plan.revokes)?;
        list("It leaves everything else alone, including:", &self.leaves_alone)?;
        list("Notes:", &self.notes)?;
        list("Warnings:", &Vec::from_iter(self.warnings.iter().map(ToString::to_string)))?;
        block("For nginx, in the app's server block:", &self.nginx)?;
        block("For Caddy, in the app's site block:", &self.caddy)?;
        list("For a role of Rekey's own, after `rekey migrate`:", &self.grants)?;
        list("Indexes worth adding:", &self.indexes)?;
        list("Written:", &self.written)?;
        say!("\nNothing in the database was changed. Next:\n  {}", self.next);
        Ok(())
    }
}

fn list(heading: &str, items: &[String]) -> anyhow::Result<()> {
    block(heading, &Vec::from_iter(items.iter().map(|item| single_line(item))).join("\n"))
}

fn block(heading: &str, text: &str) -> anyhow::Result<()> {
    if !text.is_empty() {
        say!("\n{heading}\n  {}", text.trim_end().replace('\n', "\n  "));
    }
    Ok(())
}
