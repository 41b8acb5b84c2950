//! One folder for each tenant, such that no two overlap.

use std::fmt::Write;

use storage_rules::unicode::nfc;

use crate::error::{Result, invalid};
use crate::path::VfsPath;

const PLACEHOLDER: &str = "{tenant}";

/// The most bytes that an id may take in a folder's name.
const LONGEST_ID: usize = 200;

#[derive(Clone, Debug)]
pub struct Layout {
    /// Holds [`PLACEHOLDER`] once.
    pattern: VfsPath,
    host: VfsPath,
}

impl Layout {
    pub const DEFAULT_TENANT_FOLDER: &str = "tenants/{tenant}";
    pub const DEFAULT_HOST_FOLDER: &str = "host";

    pub fn new(tenant_folder: &str, host_folder: &str) -> Result<Self> {
        let (pattern, host) =
            (super::parse_folder(tenant_folder)?, super::parse_folder(host_folder)?);
        let rest = pattern.replacen(PLACEHOLDER, "", 1);
        if rest.len() == pattern.len() || rest.contains(['{', '}']) {
            return Err(invalid(format!(
                "tenant_folder {tenant_folder:?} must hold `{PLACEHOLDER}` once and no other \
                 placeholder, or tenants would overlap"
            )));
        }
        if host.contains(['{', '}']) {
            return Err(invalid(format!("host_folder {host_folder:?} takes no placeholder")));
        }
        if pattern.names().zip(host.names()).all(|(pattern, name)| could_be(pattern, name)) {
            return Err(invalid(format!(
                "host_folder {host_folder:?} could overlap a tenant's folder {tenant_folder:?}"
            )));
        }
        Ok(Self { pattern, host })
    }

    pub fn host(&self) -> &VfsPath {
        &self.host
    }

    pub fn folder_of(&self, tenant: &str) -> Result<VfsPath> {
        let spelled = spell(super::one_name("the tenant id", tenant)?);
        if spelled.len() > LONGEST_ID {
            return Err(invalid(format!(
                "the tenant id is too long: its folder's name would pass {LONGEST_ID} bytes"
            )));
        }
        super::parse_folder(&self.pattern.replacen(PLACEHOLDER, &spelled, 1))
    }

    /// The folder of every tenant that has one, given a way to list the folders in a folder.
    pub fn existing(
        &self,
        folders_in: impl FnOnce(&VfsPath) -> Result<Vec<String>>,
    ) -> Result<Vec<VfsPath>> {
        let mut names = self.pattern.names();
        let mut above = VfsPath::root();
        let pattern = loop {
            match names.next().expect("a name holds the placeholder") {
                name if name.contains(PLACEHOLDER) => break name,
                name => above = above.child(name),
            }
        };
        let mut tenants = folders_in(&above)?;
        tenants.retain(|name| could_be(pattern, name));
        let folder = |name: &String| names.clone().fold(above.child(name), |up, n| up.child(n));
        Ok(tenants.iter().map(folder).collect())
    }
}

/// Whether some tenant makes `pattern` the same as `name`, on a disk that ignores letter case.
fn could_be(pattern: &str, name: &str) -> bool {
    let fold = |text| nfc(text).to_lowercase().trim().trim_end_matches('.').to_owned();
    let (pattern, name) = (fold(pattern), fold(name));
    match pattern.split_once(PLACEHOLDER) {
        Some((start, end)) => name.strip_prefix(start).is_some_and(|rest| rest.ends_with(end)),
        None => pattern == name,
    }
}

/// Gives each id a name of its own, even where letter case, accents or final dots are ignored.
fn spell(tenant: &str) -> String {
    let mut spelled = String::new();
    for (index, byte) in tenant.bytes().enumerate() {
        match byte {
            b'a'..=b'z' | b'0'..=b'9' | b'-' | b'_' => spelled.push(byte.into()),
            b'.' if index != 0 && index != tenant.len() - 1 => spelled.push('.'),
            b'A'..=b'Z' => spelled.extend(['!', byte.to_ascii_lowercase().into()]),
            _ => write!(spelled, "={byte:02x}").expect("a string takes any text"),
        }
    }
    spelled
}
