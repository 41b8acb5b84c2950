//! Key templates, such as `{year}/{month}/{name}`.

use std::collections::BTreeMap;
use std::mem;

use jiff::{Timestamp, tz::Offset};

use super::name;
use crate::error::{Result, invalid};

const BUILT_IN: [&str; 7] = ["name", "stem", "ext", "uuid", "year", "month", "day"];

/// What a key can be made of, for [`ContainerSettings::key_with`].
///
/// [`ContainerSettings::key_with`]: crate::store::ContainerSettings::key_with
#[derive(Clone, Debug)]
pub struct KeyParts {
    name: String,
    stem: String,
    extension: String,
    uuid: String,
    values: BTreeMap<String, String>,
}

impl KeyParts {
    /// `extension` is the one that the content was judged to have.
    pub(in crate::store) fn new(
        original: &str,
        extension: &str,
        values: BTreeMap<String, String>,
    ) -> Self {
        let (stem, own) = name::split(original);
        let stem = name::portable_stem(stem);
        let shown =
            own.map(|own| if own.eq_ignore_ascii_case(extension) { own } else { extension });
        let name = name::with_extension(&stem, shown);
        let uuid = uuid::Uuid::new_v4().to_string();
        Self { name, stem, extension: extension.to_owned(), uuid, values }
    }

    /// `{name}`: the file's name, made safe for every provider.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// `{stem}`: that name without its extension.
    pub fn stem(&self) -> &str {
        &self.stem
    }

    /// `{ext}`: the extension, in lower case and with no dot. It is never empty.
    pub fn extension(&self) -> &str {
        &self.extension
    }

    /// `{uuid}`: a random UUID, new for each upload.
    pub fn uuid(&self) -> &str {
        &self.uuid
    }

    /// A value given with [`Upload::with_placeholder`](crate::store::Upload::with_placeholder).
    pub fn value(&self, name: &str) -> Option<&str> {
        self.values.get(name).map(String::as_str)
    }
}

#[derive(Clone, Debug)]
pub struct Template(Vec<Segment>);

#[derive(Clone, Debug, PartialEq)]
enum Segment {
    Text(String),
    Placeholder(String),
}

impl Template {
    pub const DEFAULT: &str = "{uuid}.{ext}";

    pub fn parse(template: &str) -> Result<Self> {
        let wrong = |cause: &str| invalid(format!("the key template {template:?} {cause}"));
        let (mut segments, mut text, mut rest) = (Vec::new(), String::new(), template);
        while let Some(start) = rest.find(['{', '}']) {
            text.push_str(&rest[..start]);
            let (brace, after) = rest[start..].split_at(1);
            if let Some(after) = after.strip_prefix(brace) {
                text.push_str(brace);
                rest = after;
                continue;
            }
            let (name, after) = after
                .split_once('}')
                .filter(|(name, _)| brace == "{" && is_placeholder(name))
                .ok_or_else(|| wrong("has a brace that is no part of a `{placeholder}`"))?;
            segments
                .extend([Segment::Text(mem::take(&mut text)), Segment::Placeholder(name.into())]);
            rest = after;
        }
        segments.push(Segment::Text(text + rest));

        let parsed = Self(segments);
        let sample = parsed.fill(|_| Ok("x".into()))?;
        if sample.split(['/', '\\']).any(|name| name == "..") || sample.ends_with(['/', '\\']) {
            return Err(wrong("must name a file, without `..`"));
        }
        super::parse_new(&sample, false).map_err(|error| wrong(&format!("is no key: {error}")))?;
        Ok(parsed)
    }

    /// Whether every key that it gives has a new UUID, and so is never reused.
    pub fn is_unique(&self) -> bool {
        self.0.contains(&Segment::Placeholder("uuid".into()))
    }

    pub fn render(&self, parts: &KeyParts, now: Timestamp) -> Result<String> {
        if let Some(name) = BUILT_IN.into_iter().find(|name| parts.value(name).is_some()) {
            return Err(invalid(format!("`{{{name}}}` is built in, and takes no value")));
        }
        let today = Offset::UTC.to_datetime(now);
        self.fill(|placeholder| {
            Ok(match placeholder {
                "name" => parts.name.clone(),
                "stem" => parts.stem.clone(),
                "ext" => parts.extension.clone(),
                "uuid" => parts.uuid.clone(),
                "year" => format!("{:04}", today.year()),
                "month" => format!("{:02}", today.month()),
                "day" => format!("{:02}", today.day()),
                other => {
                    let value = parts.value(other).ok_or_else(|| {
                        invalid(format!(
                            "the key template needs `{{{other}}}`; give it with \
                             `Upload::with_placeholder`"
                        ))
                    })?;
                    super::check_component(&format!("the value of `{{{other}}}`"), value)?
                        .to_owned()
                }
            })
        })
    }

    fn fill(&self, value: impl Fn(&str) -> Result<String>) -> Result<String> {
        let segment = |segment: &Segment| match segment {
            Segment::Text(text) => Ok(text.clone()),
            Segment::Placeholder(name) => value(name),
        };
        self.0.iter().map(segment).collect()
    }
}

fn is_placeholder(name: &str) -> bool {
    !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '-')
}
