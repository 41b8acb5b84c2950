//! Just enough HTML to find an attribute. Any encoding that extends ASCII will do.

/// A start tag.
pub(super) struct Tag<'a> {
    name: &'a [u8],
    attributes: Vec<(&'a [u8], &'a [u8])>,
}

impl<'a> Tag<'a> {
    pub fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name.as_bytes())
    }

    /// The value as it is written, with its character references.
    pub fn attribute(&self, name: &str) -> Option<&'a [u8]> {
        let is_named = |own: &[u8]| own.eq_ignore_ascii_case(name.as_bytes());
        self.attributes.iter().find(|(own, _)| is_named(own)).map(|(_, value)| *value)
    }

    /// The value of `header`, if this is a `<meta http-equiv>` that stands for it.
    pub fn http_equiv(&self, header: &str) -> Option<&'a [u8]> {
        let name = self.attribute("http-equiv").filter(|_| self.is("meta"))?;
        self.attribute("content").filter(|_| name.eq_ignore_ascii_case(header.as_bytes()))
    }
}

/// The start tags that are not in a comment.
pub(super) fn tags(mut rest: &[u8]) -> impl Iterator<Item = Tag<'_>> {
    std::iter::from_fn(move || {
        loop {
            rest = after(rest, "<")?;
            if rest.starts_with(b"!--") {
                rest = after(rest, "-->")?;
            } else if rest.first()?.is_ascii_alphabetic() {
                return start_tag(&mut rest);
            }
        }
    })
}

/// Reads from behind the `<` to behind the `>`. `None` if the text ends first.
fn start_tag<'a>(rest: &mut &'a [u8]) -> Option<Tag<'a>> {
    let ends_name = |byte: u8| byte.is_ascii_whitespace() || b"/>=".contains(&byte);
    let mut tag = Tag { name: take_until(rest, ends_name), attributes: Vec::new() };
    loop {
        take_until(rest, |byte| !byte.is_ascii_whitespace() && byte != b'/');
        if *rest.first()? == b'>' {
            return Some(tag);
        }
        let name = take_until(rest, ends_name);
        let value = match rest.trim_ascii_start().strip_prefix(b"=").map(<[u8]>::trim_ascii_start) {
            None => &[][..],
            Some([quote @ (b'"' | b'\''), quoted @ ..]) => {
                *rest = quoted;
                let value = take_until(rest, |byte| byte == *quote);
                *rest = rest.get(1..)?;
                value
            }
            Some(bare) => {
                *rest = bare;
                take_until(rest, |byte| byte.is_ascii_whitespace() || byte == b'>')
            }
        };
        tag.attributes.push((name, value));
    }
}

fn take_until<'a>(rest: &mut &'a [u8], is_end: impl Fn(u8) -> bool) -> &'a [u8] {
    let taken;
    (taken, *rest) =
        rest.split_at(rest.iter().position(|&byte| is_end(byte)).unwrap_or(rest.len()));
    taken
}

/// What follows the first `word`, in any letter case.
pub(super) fn after<'a>(text: &'a [u8], word: &str) -> Option<&'a [u8]> {
    let at = text.windows(word.len()).position(|own| own.eq_ignore_ascii_case(word.as_bytes()))?;
    Some(&text[at + word.len()..])
}

/// Spells `text` for an attribute in double quotes.
pub(super) fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('"', "&quot;").replace('<', "&lt;")
}
