//! Embeds the images that a template takes from its folder.

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use base64::prelude::*;
use itertools::Itertools;
use lettre::message::header::ContentType;
use lettre::message::{Attachment, SinglePart};
use percent_encoding::percent_decode_str;
use regex_lite::Regex;
use sha2::{Digest, Sha256};

use super::folder::{File, Folder};
use super::html;
use crate::types::Finding;
use crate::util::files::{self, Mebibytes};
use crate::util::pattern::pattern;

/// The most that one mail's images may weigh together.
const LIMIT: Mebibytes = Mebibytes(2);

/// An attribute or a CSS `url()` that loads an image. The group that matches is its value.
static LOADS_IMAGE: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r#"(?i)\s(?:src|srcset|background)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s>]+))|\burl\(\s*(?:&quot;|&#39;|["'])?([^)"'&]*)[^)]*\)"#,
    )
});

pub struct Image {
    /// The Content-ID. It comes from the content, so a file is attached once however it is named.
    id: String,
    content_type: &'static str,
    bytes: Vec<u8>,
    /// The MIME part, encoded once for all mails.
    pub part: SinglePart,
}

/// One image, and the markup that has to point to it.
pub struct Embedding {
    markup: String,
    replacement: String,
    image: Arc<Image>,
}

/// Loads the images that these renderings and sources of one template refer to.
pub fn load(folder: &Folder, file: &File, texts: &[&str]) -> (Vec<Embedding>, Vec<Finding>) {
    let (mut embeddings, mut problems) = (Vec::<Embedding>::new(), Vec::new());
    let fix = format!(
        "Put it into the templates folder as a PNG, JPEG or GIF, within {} MiB for the whole mail, or give its https address.",
        LIMIT.0
    );
    for (markup, reference) in texts.iter().flat_map(|text| local_references(text)).unique() {
        let loaded = Vec::from_iter(embeddings.iter().map(|known| &known.image));
        let image = read(folder, file, &reference).and_then(|image| {
            let all = loaded.into_iter().chain([&image]).unique_by(|image| &image.id);
            match all.map(|image| image.bytes.len() as u64).sum::<u64>() <= LIMIT.bytes() {
                true => Ok(image),
                false => Err(format!("would take this mail's images over {} MiB", LIMIT.0)),
            }
        });
        match image {
            Ok(image) => {
                let replacement = markup.replacen(&reference, &format!("cid:{}", image.id), 1);
                embeddings.push(Embedding { markup, replacement, image });
            }
            Err(why) => {
                let problem = format!("the image {reference} is not sent, because it {why}.");
                problems.push(folder.problem(file, &reference, &problem, &fix));
            }
        }
    }
    (embeddings, problems)
}

/// Points the HTML to its inline images, and returns those that it uses.
pub fn embed(html: &mut String, embeddings: &[Embedding]) -> Vec<Arc<Image>> {
    let mut used = Vec::new();
    for Embedding { markup, replacement, image } in embeddings {
        if html.contains(markup) {
            *html = html.replace(markup, replacement);
            used.push(Arc::clone(image));
        }
    }
    used.into_iter().unique_by(|image| image.id.clone()).collect()
}

impl Image {
    /// Replaces references to this image with its content, so that a browser can show the HTML.
    pub fn inline_into(&self, html: &str) -> String {
        html.replace(&format!("cid:{}", self.id), &data_url(self.content_type, &self.bytes))
    }
}

pub fn data_url(content_type: &str, bytes: &[u8]) -> String {
    format!("data:{content_type};base64,{}", BASE64_STANDARD.encode(bytes))
}

/// Finds the image addresses that no mail app could fetch, each with the markup around it.
fn local_references(text: &str) -> Vec<(String, String)> {
    let text = html::without_plain_comments(text);
    let references = LOADS_IMAGE.captures_iter(&text).filter_map(|found| {
        let (markup, value) = (&found[0], found.iter().flatten().nth(1)?.as_str().trim());
        // In a `srcset`, a size follows the address.
        let is_set = markup.to_ascii_lowercase().contains("srcset");
        let reference = if is_set { value.split([' ', ',']).next()? } else { value };
        let is_remote = reference.starts_with("//")
            || url::Url::parse(reference).is_ok_and(|url| !["cid", "file"].contains(&url.scheme()));
        let is_local = !(is_remote
            || reference.is_empty()
            || reference.starts_with('#')
            || reference.contains('{'));
        is_local.then(|| (markup.to_owned(), reference.to_owned()))
    });
    references.collect()
}

/// Reads an image. The error completes a sentence that starts with "it".
fn read(folder: &Folder, file: &File, reference: &str) -> Result<Arc<Image>, String> {
    let path = find(folder, file, reference).ok_or("is not in the templates folder")?;
    // With links followed, so that none leads out.
    if !folder.dir.canonicalize().is_ok_and(|dir| path.starts_with(dir)) {
        return Err("is outside the templates folder".to_owned());
    }
    let bytes = files::read(&path, LIMIT).map_err(|error| format!("cannot be read: {error}"))?;
    let content_type = content_type(&bytes).ok_or("is not a PNG, JPEG, GIF, WebP or SVG file")?;
    let id = format!("{}@rekey", hex::encode(&Sha256::digest(&bytes)[..12]));
    let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let header = ContentType::parse(content_type).map_err(|error| error.to_string())?;
    let part = Attachment::new_inline_with_name(id.clone(), name).body(bytes.clone(), header);
    Ok(Arc::new(Image { id, content_type, bytes, part }))
}

/// Looks for a file beside the template, and then from the top of the folder. `cid:logo` and
/// `cid:logo.png` also find the one file of that name in any subfolder.
fn find(folder: &Folder, file: &File, reference: &str) -> Option<PathBuf> {
    let reference = html::unescape(reference);
    let content_id = reference.strip_prefix("cid:");
    let written = content_id.unwrap_or(&reference).split(['?', '#']).next()?.replace('\\', "/");
    let decoded = percent_decode_str(written.trim_start_matches('/')).decode_utf8_lossy();
    let name = Path::new(&*decoded);
    let is_named = |other: &&Path| {
        content_id.is_some()
            && [other.file_name(), other.file_stem()].contains(&Some(name.as_os_str()))
    };
    let by_name = folder.other_files.iter().map(Path::new).filter(is_named).exactly_one().ok();
    let beside = Path::new(&file.name).with_file_name(name);
    let candidates = [beside.as_path(), name].into_iter().chain(by_name);
    candidates
        .filter_map(|path| folder.dir.join(path).canonicalize().ok())
        .find(|path| path.is_file())
}

/// Tells an image's type from its content, so that no other kind of file is ever mailed.
fn content_type(bytes: &[u8]) -> Option<&'static str> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(1024)]);
    match bytes {
        [0x89, b'P', b'N', b'G', ..] => Some("image/png"),
        [0xFF, 0xD8, 0xFF, ..] => Some("image/jpeg"),
        [b'G', b'I', b'F', b'8', ..] => Some("image/gif"),
        [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => Some("image/webp"),
        _ => start.contains("<svg").then_some("image/svg+xml"),
    }
}
