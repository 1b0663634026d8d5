//! Custom mail templates, in MiniJinja. A mail without a custom template uses the built-in one.

mod check_files;
mod check_output;
mod check_source;
mod engine;
mod folder;
mod html;
pub mod images;
mod language;
pub mod variables;

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use anyhow::ensure;
use itertools::Itertools;

use super::content::Kind;
use crate::i18n::{Catalog, Texts};
use crate::types::Finding;
use engine::{Engine, Output};
use folder::{File, Folder, Part, Role};
use images::{Embedding, Image};
use variables::{Variables, text_of};

pub struct Templates {
    folder: Folder,
    engine: Engine,
    /// By file name, the images of each HTML template.
    images: HashMap<String, Vec<Embedding>>,
    /// By file name, the language of each template that has one wording for all readers.
    written_in: HashMap<String, Texts>,
    /// What is probably wrong, and does not stop the start.
    pub warnings: Vec<Finding>,
}

/// A made-up mail in one language, to check templates with.
pub struct Sample {
    pub kind: Kind,
    /// Whether every optional variable has a value.
    pub is_full: bool,
    pub texts: Texts,
    pub variables: Variables,
}

#[derive(Default)]
pub struct Parts {
    pub subject: Option<String>,
    pub text: Option<String>,
    pub html: Option<String>,
    pub images: Vec<Arc<Image>>,
}

impl Templates {
    /// Loads the templates and renders them with every sample. Fails with all of their errors.
    pub fn load(dir: &Path, catalog: &Catalog, samples: &[Sample]) -> anyhow::Result<Self> {
        let folder = Folder::read(dir)?;
        let engine = Engine::new(&folder)?;
        let mut templates = Self {
            warnings: check_files::ignored_files(&folder),
            folder,
            engine,
            images: HashMap::new(),
            written_in: HashMap::new(),
        };
        let mut errors = Vec::new();
        // HTML comes first, so that the plain text beside it can be taken to be in its language.
        for file in templates.folder.files.clone() {
            if let Some(Err(error)) =
                file.role.as_ref().map(|role| templates.prepare(&file, role, catalog, samples))
            {
                errors.push(error.to_string());
            }
        }
        // An included file may name an unknown variable where that does no harm.
        if !errors.is_empty() {
            let included = templates.folder.files.iter().filter(|file| file.role.is_none());
            errors.extend(included.flat_map(|file| templates.unknown_variables(file, samples)));
        }
        ensure!(errors.is_empty(), errors.iter().unique().join("\n"));
        templates.warnings = templates.warnings.into_iter().unique().collect();
        Ok(templates)
    }

    pub fn mentions(&self, text: &str) -> bool {
        self.folder.mentions(text)
    }

    /// Returns the language in which to write the whole mail. That is the reader's, unless the
    /// template for it is written in another.
    pub fn language_for<'a>(&'a self, kind: Kind, reader: &'a Texts) -> &'a Texts {
        let files = [Part::Html, Part::Txt].map(|part| self.folder.file_for(kind, part, reader));
        let mut files = files.into_iter().flatten();
        if files.clone().any(File::is_for_one_language) {
            return reader;
        }
        files.next().and_then(|main| self.written_in.get(&main.name)).unwrap_or(reader)
    }

    /// Renders the parts that have a template in this language.
    pub fn render(
        &self,
        kind: Kind,
        texts: &Texts,
        variables: &Variables,
    ) -> anyhow::Result<Parts> {
        let is_in_language = |file: &&File| {
            self.written_in.get(&file.name).is_none_or(|own| own.language() == texts.language())
        };
        let mut parts = Parts::default();
        for (part, slot) in [(Part::Html, &mut parts.html), (Part::Txt, &mut parts.text)] {
            let Some(file) = self.folder.file_for(kind, part, texts).filter(is_in_language) else {
                continue;
            };
            let Output { mut body, subject } = self.render_file(file, part, variables)?;
            if let Some(embeddings) = self.images.get(&file.name) {
                parts.images = images::embed(&mut body, embeddings);
            }
            *slot = Some(body);
            parts.subject = subject.or(parts.subject);
        }
        Ok(parts)
    }

    /// Renders one file, and fails if the mail would lack its link.
    fn render_file(
        &self,
        file: &File,
        part: Part,
        variables: &Variables,
    ) -> anyhow::Result<Output> {
        let output = self.engine.render(&self.folder, &file.name, part, variables)?;
        ensure!(
            output.body.contains(&text_of(variables, "token")),
            "{}:1: this mail would lack its link. Put {{{{ link }}}} into it{}",
            self.folder.path(&file.name),
            // They may show where the link was meant to be.
            check_output::problems(&self.folder, file, part, &output.body, variables)
                .iter()
                .map(|problem| format!("\n{problem}"))
                .join("")
        );
        Ok(output)
    }

    /// Checks one mail's template, and learns its images and its language.
    fn prepare(
        &mut self,
        file: &File,
        role: &Role,
        catalog: &Catalog,
        samples: &[Sample],
    ) -> anyhow::Result<()> {
        let (folder, part) = (&self.folder, role.part);
        let unknown = self.unknown_variables(file, samples);
        ensure!(unknown.is_empty(), unknown.join("\n"));
        self.warnings.extend(check_files::check_language(&self.folder, file, catalog)?);

        let mut outputs = Vec::new();
        for sample in samples {
            let chosen = self.folder.file_for(sample.kind, role.part, &sample.texts);
            if chosen.is_some_and(|chosen| chosen.name == file.name) {
                outputs.push((sample, self.render_file(file, role.part, &sample.variables)?.body));
            }
        }
        let full = outputs.iter().filter(|(sample, _)| sample.is_full);
        let full = Vec::from_iter(full.map(|(sample, body)| (*sample, body.as_str())));
        for (Sample { variables, .. }, body) in &full {
            self.warnings.extend(check_output::problems(folder, file, part, body, variables));
        }

        if role.part == Part::Html {
            // The source has the images of branches that no sample takes.
            let texts = outputs.iter().map(|(_, body)| body.as_str()).chain([file.source.as_str()]);
            let (embeddings, problems) =
                images::load(folder, file, &Vec::from_iter(texts.unique()));
            self.images.insert(file.name.clone(), embeddings);
            self.warnings.extend(problems);
        }
        let usual = self.written_in.get(&format!("{}.html", role.kind));
        let usual = usual.unwrap_or(&catalog.default);
        if !file.is_for_one_language()
            && let Some(texts) = language::of(role.part, &full, usual, catalog)
        {
            self.warnings.extend(language::warn_of_mismatch(folder, file, part, &full, &texts));
            self.written_in.insert(file.name.clone(), texts);
        }
        Ok(())
    }

    fn unknown_variables(&self, file: &File, samples: &[Sample]) -> Vec<String> {
        let Some(Sample { variables, .. }) = samples.first() else { return Vec::new() };
        check_source::unknown_variables(&self.folder, file, &self.engine.for_text, variables)
    }
}
