//! Renders a mail's subject, text and HTML, from custom templates or the built-in ones.

use std::sync::Arc;

use anyhow::ensure;
use askama::Template;
use itertools::iproduct;
use strum::VariantArray;

use super::content::{Content, Kind, MailData};
use super::custom_templates::images::{Image, data_url};
use super::custom_templates::{Parts, Sample, Templates, variables};
use super::sample;
use crate::config::{Brand, Settings};
use crate::i18n::{Catalog, CustomKey, Texts};
use crate::types::{Address, Finding};
use crate::util::text::single_line;

#[derive(Template)]
#[template(path = "mail/layout.txt")]
struct Plain<'a> {
    t: &'a Texts,
    brand: &'a Brand,
    content: &'a Content,
}

#[derive(Template)]
#[template(path = "mail/layout.html")]
struct Html<'a> {
    t: &'a Texts,
    brand: &'a Brand,
    content: &'a Content,
    base_url: &'a str,
}

pub struct Rendered {
    pub subject: String,
    pub text: String,
    pub html: String,
    pub images: Vec<Arc<Image>>,
    pub language: String,
}

pub struct Renderer {
    settings: Arc<Settings>,
    own: Option<Templates>,
}

impl Renderer {
    /// Loads the custom templates, and fails unless they render every mail in every language.
    pub fn new(settings: &Arc<Settings>, catalog: &Catalog) -> anyhow::Result<Self> {
        let load = |dir| Templates::load(dir, catalog, &samples(settings, catalog));
        let own = settings.templates_dir.as_deref().map(load).transpose()?;
        for CustomKey { key, place } in &catalog.custom_keys {
            ensure!(
                own.as_ref().is_some_and(|own| own.mentions(key)),
                "{place}: Rekey has no text named {key}, and no mail template uses it"
            );
        }
        Ok(Self { settings: Arc::clone(settings), own })
    }

    pub fn warnings(&self) -> &[Finding] {
        self.own.as_ref().map_or(&[], |own| &own.warnings)
    }

    /// Renders a made-up mail with its images inside the HTML, so that a browser shows them.
    pub fn preview(&self, kind: Kind, t: &Texts) -> anyhow::Result<Rendered> {
        let Settings { brand, urls, .. } = &*self.settings;
        let mut mail =
            self.render(&sample::mail_data(kind, &self.settings, true), &sample::address(), t)?;
        mail.html = mail.images.iter().fold(mail.html, |html, image| image.inline_into(&html));
        for (name, logo) in [("logo_dark", &brand.dark_logo), ("logo", &brand.logo)] {
            if let Some(logo) = logo {
                let url = format!("{}/_rekey/assets/{name}", urls.base);
                mail.html = mail.html.replace(&url, &data_url(logo.content_type, &logo.bytes));
            }
        }
        Ok(mail)
    }

    pub fn render(
        &self,
        data: &MailData,
        to: &Address,
        reader: &Texts,
    ) -> anyhow::Result<Rendered> {
        let Settings { brand, urls, .. } = &*self.settings;
        let t = self.own.as_ref().map_or(reader, |own| own.language_for(data.kind(), reader));
        let content = &data.content(to, &self.settings, t);
        let own = self.own.as_ref().map(|own| {
            own.render(data.kind(), t, &variables::of(data, to, content, &self.settings, t))
        });
        let Parts { subject, text, html, images } = own
            .transpose()
            .unwrap_or_else(|error| {
                let error = single_line(&data.redact(error.to_string()));
                tracing::error!(
                    error,
                    "a template failed on one person's data, so the built-in mail is sent"
                );
                None
            })
            .unwrap_or_default();
        Ok(Rendered {
            subject: data.set_apart(&single_line(subject.as_ref().unwrap_or(&content.subject))),
            text: text.map_or_else(|| Plain { t, brand, content }.render(), Ok)?,
            html: html
                .map_or_else(|| Html { t, brand, content, base_url: &urls.base }.render(), Ok)?,
            images,
            language: t.language().to_string(),
        })
    }
}

/// Makes up every kind of mail in every language, with and without its optional parts.
fn samples(settings: &Settings, catalog: &Catalog) -> Vec<Sample> {
    let (to, mut samples) = (&sample::address(), Vec::new());
    for (&kind, is_full) in iproduct!(Kind::VARIANTS, [true, false]) {
        let data = &sample::mail_data(kind, settings, is_full);
        samples.extend(catalog.languages.iter().map(|t| {
            let variables = variables::of(data, to, &data.content(to, settings, t), settings, t);
            Sample { kind, is_full, texts: t.clone(), variables }
        }));
    }
    samples
}
