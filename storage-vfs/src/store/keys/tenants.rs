//! One folder for each tenant, such that no two overlap.

use std::fmt::Write;

use storage_rules::unicode::nfc;

use crate::error::{Result, invalid};
use crate::path::VfsPath;

const PLACEHOLDER: &str = "{tenant}";

/// The most bytes that an id may take in a folder's name.
const MAX_ID_LEN: usize = 200;

#[derive(Clone, Debug)]
pub struct TenantLayout {
    /// Holds [`PLACEHOLDER`] once.
    pattern: VfsPath,
    host: VfsPath,
}

impl TenantLayout {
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
        if pattern.names().zip(host.names()).all(|(pattern, name)| may_match(pattern, name)) {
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
        let encoded = encode_id(super::check_component("the tenant id", tenant)?);
        if encoded.len() > MAX_ID_LEN {
            return Err(invalid(format!(
                "the tenant id is too long: its folder's name would pass {MAX_ID_LEN} bytes"
            )));
        }
        super::parse_folder(&self.pattern.replacen(PLACEHOLDER, &encoded, 1))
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
        tenants.retain(|name| may_match(pattern, name));
        let folder = |name: &String| names.clone().fold(above.child(name), |up, n| up.child(n));
        Ok(tenants.iter().map(folder).collect())
    }
}

/// Whether some tenant's id could make `pattern` equal to `name`, on a disk that ignores letter
/// case.
fn may_match(pattern: &str, name: &str) -> bool {
    let fold = |text| nfc(text).to_lowercase().trim().trim_end_matches('.').to_owned();
    let (pattern, name) = (fold(pattern), fold(name));
    match pattern.split_once(PLACEHOLDER) {
        Some((start, end)) => name.strip_prefix(start).is_some_and(|rest| rest.ends_with(end)),
        None => pattern == name,
    }
}

/// Encodes an id as a folder's name. Two ids stay distinct even on a disk that ignores letter case,
/// Unicode form or final dots.
fn encode_id(tenant: &str) -> String {
    let mut encoded = String::new();
    for (index, byte) in tenant.bytes().enumerate() {
        match byte {
            b'a'..=b'z' | b'0'..=b'9' | b'-' | b'_' => encoded.push(byte.into()),
            b'.' if index != 0 && index != tenant.len() - 1 => encoded.push('.'),
            b'A'..=b'Z' => encoded.extend(['!', byte.to_ascii_lowercase().into()]),
            _ => write!(encoded, "={byte:02x}").expect("a string takes any text"),
        }
    }
    encoded
}
