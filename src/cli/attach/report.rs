//! What `rekey attach` has found, for people and for programs. It holds no secret.

use itertools::Itertools;
use serde::Serialize;

use super::Args;
use crate::accounts::Plan;
use crate::cli::output::say;
use crate::cli::warnings;
use crate::diagnostics::probe;
use crate::diagnostics::session_expectation::Expectation;
use crate::profile::Format;
use crate::setup::attach::{Attachment, Choice, proxy};
use crate::types::Finding;
use crate::util::text::single_line;

#[derive(Serialize)]
pub struct Report {
    /// A built-in name, a path, or `inferred`.
    pub profile: String,
    pub found: String,
    pub table: String,
    pub columns: ColumnNames,
    /// The format that Rekey writes. It is null with a password hook.
    pub hash_format: Option<Format>,
    pub hashes: String,
    #[serde(flatten)]
    pub plan: Plan,
    pub sessions: String,
    pub sessions_end: Expectation,
    pub proved: bool,
    pub notes: Vec<String>,
    pub warnings: Vec<Finding>,
    pub nginx: String,
    pub caddy: String,
    pub grants: Vec<String>,
    pub indexes: Vec<String>,
    pub written: Vec<String>,
    /// The command that writes the settings, or once they are written the one that serves.
    pub next: String,
    pub rehearse: String,
}

#[derive(Serialize)]
pub struct ColumnNames {
    pub id: String,
    pub email: String,
    pub password: String,
}

impl Report {
    pub fn of(
        Attachment { source, settings, mapping, inspection, sessions, choice, notes, .. }: Attachment,
    ) -> Self {
        let settings = &settings;
        let profile = &settings.profile;
        let layout = &mapping.accounts.layout;
        let schema = &settings.database.schema;
        let mut warnings = inspection.warnings;
        warnings.retain(|warning| !inspection.indexes.contains(&warning.fix));
        warnings.extend(warnings::about(settings));
        warnings.extend(warnings::link_to_localhost(settings));
        warnings.extend(probe::unknown_paths(settings));
        if source.text("APP_URL").is_none() {
            warnings.push(Finding::new(
                format!("Links would lead to {}.", settings.urls.base),
                "Set APP_URL.",
            ));
        }
        if source.text("APP_NAME").is_none() {
            let fix = match settings.sessions {
                Some(_) => "Set APP_NAME, for the app too: Laravel's keys in Redis begin with it.",
                None => "Set APP_NAME to what people call the app.",
            };
            warnings.push(Finding::new("Mail would speak of \"your Rekey password\".", fix));
        }
        let own_privileges = [
            format!("USAGE ON SCHEMA {schema}"),
            format!("SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA {schema}"),
        ];
        let fits = format!("The profile {} fits this database.", profile.name);
        let (name, found) = match choice {
            Choice::Named => (source.text("REKEY_PROFILE").unwrap_or_default(), fits),
            Choice::BuiltIn(name) => (name, fits),
            Choice::Extended { built_in, .. } => (
                built_in,
                fits + " Rekey has added what it found beside it. Check the details below.",
            ),
            Choice::Inferred { .. } => (
                "inferred",
                "No built-in profile fits, so Rekey has inferred one. Check the details below."
                    .to_owned(),
            ),
        };
        let written = mapping.backend.writer().map(|_| mapping.hasher.scheme);
        Self {
            profile: name.to_owned(),
            found,
            table: layout.table.to_string(),
            columns: ColumnNames {
                id: layout.id.name.as_str().to_owned(),
                email: layout.email.name.as_str().to_owned(),
                password: format!("{}.{}", layout.table_of_hash(), layout.hash.name.as_str()),
            },
            hash_format: written.map(|scheme| scheme.format),
            hashes: match (written, mapping.stored_hashes.sampled()) {
                (None, _) => "written by the password hook, in any format".to_owned(),
                (Some(scheme), 1) => format!("{scheme}, as found in 1 stored hash"),
                (Some(scheme), sampled) => format!("{scheme}, as found in {sampled} stored hashes"),
            },
            plan: inspection.plan,
            sessions: sessions.words,
            sessions_end: sessions.expectation,
            proved: false,
            notes: [notes, proxy::caveats(settings)].concat(),
            warnings,
            nginx: proxy::nginx(settings),
            caddy: proxy::caddy(settings),
            grants: own_privileges
                .into_iter()
                .chain(inspection.privileges.iter().map(ToString::to_string))
                .map(|need| format!("GRANT {need} TO rekey_app;"))
                .collect(),
            indexes: inspection.indexes,
            written: Vec::new(),
            next: String::new(),
            rehearse: String::new(),
        }
    }

    pub fn print(&self, args: &Args) -> anyhow::Result<()> {
        let ColumnNames { id, email, password } = &self.columns;
        say!("{} Nothing in the database was changed.\n", self.found);
        let rehearse = "Test a reset in the running app, on an account of your own";
        let steps = match self.written.is_empty() {
            true => [("Write the settings", &self.next), (rehearse, &self.rehearse)],
            false => [(rehearse, &self.rehearse), ("Start Rekey", &self.next)],
        };
        say!("Next:");
        for (number, (step, command)) in (1..).zip(steps) {
            say!("  {number}. {step}:\n       {command}");
        }
        say!(
            "  3. Send the app's reset paths to Rekey. `attach --proxy` prints the lines for nginx and Caddy."
        );
        say!("\nWhat Rekey found:");
        say!("  Accounts  {}, by {id}, with the address in {email}", self.table);
        say!("  Hashes    {password}: {}", self.hashes);
        say!("  Sessions  {}", self.sessions);
        if self.proved {
            say!("  Proof     passed: Rekey hashes that password as the app does");
        } else if self.hash_format.is_some() {
            say!(
                "  Proof     SKIPPED. If the app adds a pepper, every reset locks its \
                    owner out. Check with --prove EMAIL."
            );
        }
        list("An account may not reset if it is:", &self.plan.refuses)?;
        list("A reset writes:", &self.plan.writes)?;
        list("It ends:", &self.plan.revokes)?;
        list("It leaves everything else alone, including:", &self.plan.leaves_alone)?;
        list("Notes:", &self.notes)?;
        list("Warnings:", &Vec::from_iter(self.warnings.iter().map(ToString::to_string)))?;
        list("Indexes worth adding:", &self.indexes)?;
        list("Written:", &self.written)?;
        if args.proxy {
            block("For nginx, in the app's server block, above its other locations:", &self.nginx)?;
            block("For Caddy, in the app's site block:", &self.caddy)?;
        }
        if args.grants {
            return list("For a role of Rekey's own, after `rekey migrate`:", &self.grants);
        }
        say!("\nAdd --grants to see what a database role of Rekey's own needs.");
        Ok(())
    }
}

fn list(heading: &str, items: &[String]) -> anyhow::Result<()> {
    block(heading, &items.iter().map(|item| single_line(item)).join("\n"))
}

fn block(heading: &str, text: &str) -> anyhow::Result<()> {
    if !text.is_empty() {
        say!("\n{heading}\n  {}", text.trim_end().replace('\n', "\n  "));
    }
    Ok(())
}
