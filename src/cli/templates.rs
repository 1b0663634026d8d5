//! `rekey templates`. It needs no database, and sends nothing.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, ensure};
use askama::Template;
use itertools::iproduct;
use strum::VariantArray;

use super::output::{Exit, say, shell_word};
use super::startup;
use crate::config::{AppKey, Settings, Source};
use crate::i18n::Catalog;
use crate::mail::{Kind, Renderer};

const STARTERS: [(&str, &str); 2] = [
    ("html", include_str!("../../templates/starter/mail.html")),
    ("txt", include_str!("../../templates/starter/mail.txt")),
];

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write starting templates for every mail into a folder. It never overwrites
    Init { folder: PathBuf },
    /// Write every mail in every language into a folder, with made-up data
    Preview { folder: PathBuf },
}

#[derive(Template)]
#[template(path = "mail/preview.html")]
struct Index {
    /// Each file's name without its ending, and the subject.
    mails: Vec<(String, String)>,
}

pub fn run(env_file: Option<&Path>, command: Command) -> anyhow::Result<Exit> {
    match command {
        Command::Init { folder } => init(&folder),
        Command::Preview { folder } => preview(&preview_settings(env_file)?, &folder),
    }
    .map(|()| Exit::Done)
}

fn init(folder: &Path) -> anyhow::Result<()> {
    let files = Vec::from_iter(
        iproduct!(Kind::VARIANTS, STARTERS)
            .map(|(kind, (part, text))| (folder.join(format!("{kind}.{part}")), text)),
    );
    for (path, _) in &files {
        ensure!(
            path.symlink_metadata().is_err(),
            "{} exists, and is never overwritten",
            path.display()
        );
    }
    files.iter().try_for_each(|(path, text)| write(path, text))?;
    say!(
        "Wrote {} templates. Delete those for which you want the built-in mail, and preview the rest with:\n  \
         REKEY_TEMPLATES_DIR={} rekey templates preview preview",
        files.len(),
        shell_word(folder.display())
    );
    Ok(())
}

/// Loads the settings with a throwaway key, because the demo would otherwise store one.
fn preview_settings(env_file: Option<&Path>) -> anyhow::Result<Arc<Settings>> {
    let mut source = Source::load(env_file)?;
    source.suggest("APP_KEY", &AppKey::generate());
    startup::start_logging(Settings::read(&source)?)
}

fn preview(settings: &Arc<Settings>, folder: &Path) -> anyhow::Result<()> {
    let catalog = Catalog::load(settings)?;
    let renderer = Renderer::new(settings, &catalog)?;
    renderer.warnings().iter().for_each(|warning| eprintln!("Warning: {warning}"));
    // The files would replace templates, or be taken for some.
    let into = folder.canonicalize().or_else(|_| std::path::absolute(folder))?;
    let own = settings.templates_dir.as_deref().map(Path::canonicalize).transpose()?;
    ensure!(
        own.is_none_or(|own| !into.starts_with(own)),
        "name a folder outside REKEY_TEMPLATES_DIR"
    );
    let is_empty = folder.read_dir().map_or(true, |mut entries| entries.next().is_none());
    let is_a_preview = fs::read_to_string(folder.join("index.html"))
        .is_ok_and(|index| index.contains("<h1>Every mail</h1>"));
    ensure!(is_empty || is_a_preview, "{} holds other files. Name a new folder", folder.display());

    let mut mails = Vec::new();
    for (kind, texts) in iproduct!(Kind::VARIANTS, &catalog.languages) {
        let (name, mail) =
            (format!("{kind}.{}", texts.language()), renderer.preview(*kind, texts)?);
        write(&folder.join(format!("{name}.html")), &mail.html)?;
        // With a byte-order mark, or a browser would guess the encoding.
        write(
            &folder.join(format!("{name}.txt")),
            &format!("\u{FEFF}Subject: {}\n\n{}", mail.subject, mail.text),
        )?;
        mails.push((name, mail.subject));
    }
    let (count, index) = (mails.len(), folder.join("index.html"));
    write(&index, &Index { mails }.render()?)?;
    say!("Wrote {count} mails. Open {}", index.display());
    Ok(())
}

fn write(path: &Path, text: &str) -> anyhow::Result<()> {
    let in_folder = path.parent().map_or(Ok(()), fs::create_dir_all);
    in_folder
        .and_then(|()| fs::write(path, text))
        .with_context(|| format!("cannot write {}", path.display()))
}
