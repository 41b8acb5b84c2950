//! The URLs that name a provider: `scheme:[//[user[:password]@]host]path[?name=value&...]`.
//!
//! A URL is split first and percent-decoded after, so escaped text is always taken literally. `+`,
//! `#` and a `%` that starts no escape stand for themselves, as they do in keys and file names.

mod settings;

use std::fmt;
use std::path::PathBuf;

pub(crate) use settings::Settings;

use crate::error::{Result, invalid};
use crate::percent::unescape;

/// A parsed URL, with every part decoded. `Display` and `Debug` show no credentials or settings.
#[derive(Clone)]
pub(crate) struct Url {
    /// In lower case.
    pub scheme: String,
    pub user: Option<String>,
    pub password: Option<String>,
    /// With its port. Empty if the URL has no `//`.
    pub host: String,
    /// With its leading slash, if it has one.
    pub path: String,
    pub settings: Settings,
    /// An `@` after the host may be the end of a password that holds an unescaped `/` or `?`.
    may_hold_password: bool,
}

impl Url {
    pub fn parse(text: &str) -> Result<Self> {
        let (scheme, rest) = split_scheme(text.trim())?;
        let scheme = scheme.to_ascii_lowercase();
        Self::parse_after(scheme.clone(), rest)
            .map_err(|error| error.during("open", &format!("{scheme}:…")))
    }

    fn parse_after(scheme: String, rest: &str) -> Result<Self> {
        let (place, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (authority, path) = match place.strip_prefix("//") {
            Some(place) => place.split_at(place.find('/').unwrap_or(place.len())),
            None => ("", place),
        };
        let (login, host) = authority.rsplit_once('@').unwrap_or(("", authority));
        let (user, password) = login.split_once(':').unwrap_or((login, ""));
        check_port(host)?;
        // `me:12/secret@host` would pass for a host, a port and a path, which errors show.
        let may_end_password = |(at, _)| !path[..at].ends_with('/');
        if authority.contains(':')
            && !starts_with_drive(authority)
            && path.match_indices('@').any(may_end_password)
        {
            return Err(invalid("in a password, write `/` as %2F; in a path, write `@` as %40"));
        }
        let present = |part: &str| (!part.is_empty()).then(|| unescape(part)).transpose();
        Ok(Self {
            scheme,
            user: present(user)?,
            password: present(password)?,
            host: unescape(host)?,
            path: unescape(path)?,
            settings: Settings::parse(query)?,
            may_hold_password: path
                .split_once('@')
                .is_some_and(|(before, _)| authority.contains(':') || before.contains(':'))
                || (host.contains(':') && query.contains('@')),
        })
    }

    /// The path on this machine, for `file:data`, `file:/srv/data` and `file:///srv/data` alike.
    #[allow(dead_code, reason = "only some features have a backend that takes this")]
    pub fn local_path(&self) -> Result<PathBuf> {
        let scheme = &self.scheme;
        let path = match self.host.as_str() {
            _ if self.user.is_some() || self.password.is_some() => {
                return Err(invalid(format!("`{scheme}:` takes no user or password")));
            }
            "" | "localhost" => self.path.clone(),
            // `file://./data`, `file://C:/data`, and an escaped absolute path after `//`.
            start if start.starts_with(['/', '.']) || starts_with_drive(start) => {
                format!("{start}{}", self.path)
            }
            _ => {
                return Err(invalid(format!(
                    "`//` starts a host name; write `{scheme}:relative/path` or \
                     `{scheme}:/absolute/path`"
                )));
            }
        };
        match path.strip_prefix('/') {
            Some(rest) if cfg!(windows) && starts_with_drive(rest) => Ok(rest.into()),
            _ if path.is_empty() => Err(invalid(format!("a path must follow `{scheme}:`"))),
            _ => Ok(path.into()),
        }
    }
}

fn split_scheme(text: &str) -> Result<(&str, &str)> {
    let is_scheme = |name: &str| {
        name.len() > 1
            && name.chars().all(|letter| letter.is_ascii_alphanumeric() || "+-._".contains(letter))
    };
    // The text is not repeated: it may be a key that was pasted in the wrong place.
    text.split_once(':').filter(|(scheme, _)| is_scheme(scheme)).ok_or_else(|| {
        invalid("the URL does not start with a scheme; a folder is written `file:path/to/folder`")
    })
}

/// What looks like a bad port is most often the start of a password, so it is not repeated.
fn check_port(host: &str) -> Result<()> {
    let after_address = host.rsplit_once(']').map_or(host, |(_, rest)| rest);
    let Some((_, port)) = after_address.split_once(':') else { return Ok(()) };
    if starts_with_drive(host) && !port.starts_with(|letter: char| letter.is_alphanumeric()) {
        return Ok(());
    }
    unescape(port)?.parse::<u16>().map(drop).map_err(|_| {
        invalid(
            "the port is not a number up to 65535; in a password, write `/` as %2F and `?` as %3F",
        )
    })
}

fn starts_with_drive(path: &str) -> bool {
    matches!(path.as_bytes(), [letter, b':', ..] if letter.is_ascii_alphabetic())
}

impl fmt::Display for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { scheme, host, path, .. } = self;
        if self.may_hold_password {
            write!(f, "{scheme}:…")
        } else if host.is_empty() {
            write!(f, "{scheme}:{path}")
        } else {
            write!(f, "{scheme}://{host}{path}")
        }
    }
}

impl fmt::Debug for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", self.to_string())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::percent::escape;

    #[test]
    fn url_is_split_into_its_parts() {
        let mut url = Url::parse(" FTP://me%40home:p@s:s@[::1]:21/a%20b/c#1?key=a+b/c== ").unwrap();
        assert_eq!(url.to_string(), "ftp://[::1]:21/a b/c#1");
        assert_eq!(url.user.as_deref(), Some("me@home"));
        assert_eq!(url.password.as_deref(), Some("p@s:s"));
        assert_eq!(url.settings.take("key").as_deref(), Some("a+b/c=="));
    }

    #[test]
    fn escaped_text_is_taken_literally_in_every_part() {
        let letters: Vec<char> = "aF09 %&=?#/\\:@+$[]{}\né日".chars().collect();
        let mut random = fastrand::Rng::with_seed(6);
        for _ in 0..2000 {
            let text: String =
                (0..random.usize(1..12)).map(|_| *random.choice(&letters).unwrap()).collect();
            let e = escape(&text);
            let mut url = Url::parse(&format!("ftp://{e}:{e}@{e}/{e}?key={e}")).unwrap();
            assert_eq!(url.path, format!("/{text}"));
            for part in [url.settings.take("key"), url.user, url.password, Some(url.host)] {
                assert_eq!(part.as_ref(), Some(&text));
            }
        }
    }
}
