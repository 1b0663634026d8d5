//! What the caller wants back, from `Accept` and `Accept-Language`.

pub fn is_json(media_type: &str) -> bool {
    let media_type = media_type.to_ascii_lowercase();
    media_type.contains("/json") || media_type.contains("+json")
}

pub fn wants_json(content_type: &str, accept: &str, requested_with: &str) -> bool {
    let top = by_quality(accept).first().copied();
    is_json(content_type)
        || top.is_some_and(is_json)
        || (requested_with == "XMLHttpRequest" && matches!(top, None | Some("*/*")))
}

/// The values of a header such as `Accept`, best first, without those refused by `q=0`.
pub fn by_quality(header: &str) -> Vec<&str> {
    let mut values: Vec<(&str, f32)> = header
        .split(',')
        .filter_map(|item| {
            let mut parts = item.split(';').map(str::trim);
            let value = parts.next().filter(|value| !value.is_empty())?;
            let quality = parts.find_map(|part| part.strip_prefix("q=")?.parse().ok());
            Some((value, quality.unwrap_or(1.0)))
        })
        .filter(|(_, quality)| *quality > 0.0)
        .collect();
    values.sort_by(|a, b| b.1.total_cmp(&a.1));
    values.into_iter().map(|(value, _)| value).collect()
}
