//! What the tar library does not read from an entry's headers.
//!
//! It follows long names, pax fields and a name's prefix only under the exact magic and version of
//! POSIX or GNU. Old versions of Ant, among others, leave the version empty.

use std::io::{self, Read};

use tar::{Entry, Header, PaxExtensions};

use super::{FORMAT, MAX_HEADERS_LEN};

/// What earlier headers said about the next entry.
#[derive(Default)]
pub(super) struct Extensions {
    name: Option<Vec<u8>>,
    target: Option<Vec<u8>>,
    pax: Vec<u8>,
}

/// An entry's fields, merged from its own header and the extension headers before it.
pub(super) struct EntryHeader {
    pub name: Vec<u8>,
    pub target: Vec<u8>,
    /// The true length of a sparse file in pax form, which the library takes for a plain one.
    pub sparse_len: Option<u64>,
}

impl Extensions {
    /// Consumes `entry` if it is an extension header, and says whether it was.
    pub fn read_extension(&mut self, entry: &mut Entry<'_, impl Read>) -> io::Result<bool> {
        match entry.header().entry_type().as_byte() {
            b'L' => self.name = Some(up_to_nul(&content(entry)?).to_vec()),
            b'K' => self.target = Some(up_to_nul(&content(entry)?).to_vec()),
            // Solaris writes pax headers with a capital `X`.
            b'x' | b'X' => self.pax = content(entry)?,
            // Fields for the whole archive, such as the commit that `git archive` notes.
            b'g' => drop(content(entry)?),
            _ => return Ok(false),
        }
        Ok(true)
    }

    pub fn describe(self, entry: &mut Entry<'_, impl Read>) -> io::Result<EntryHeader> {
        let Self { mut name, mut target, pax } = self;
        let (mut sparse_name, mut sparse_len, len) = (None, None, entry.size());
        let is_gnu_sparse = entry.header().entry_type().is_gnu_sparse();
        let fields = entry.pax_extensions()?.into_iter().flatten().chain(PaxExtensions::new(&pax));
        for field in fields.flatten() {
            let number = || field.value().ok()?.parse::<u64>().ok();
            match field.key_bytes() {
                b"path" => name = Some(field.value_bytes().to_vec()),
                b"linkpath" => target = Some(field.value_bytes().to_vec()),
                b"GNU.sparse.name" => sparse_name = Some(field.value_bytes().to_vec()),
                b"GNU.sparse.realsize" | b"GNU.sparse.size" => sparse_len = number(),
                b"size" if !is_gnu_sparse && number().is_some_and(|listed| listed != len) => {
                    return Err(FORMAT.unsupported("gives a length in an old form of pax").into());
                }
                _ => {}
            }
        }
        Ok(EntryHeader {
            name: sparse_name.or(name).unwrap_or_else(|| own_name(entry)),
            target: target.or_else(|| Some(entry.link_name_bytes()?.into())).unwrap_or_default(),
            sparse_len,
        })
    }
}

fn own_name(entry: &Entry<'_, impl Read>) -> Vec<u8> {
    let (header, name) = (entry.header(), entry.path_bytes());
    let (magic, prefix) = (&header.as_bytes()[257..263], up_to_nul(&header.as_bytes()[345..500]));
    let lacks_prefix =
        magic == b"ustar\0" && header.as_ustar().is_none() && name == header.path_bytes();
    if lacks_prefix && !prefix.is_empty() { [prefix, b"/", &name].concat() } else { name.into() }
}

/// Whether `head` starts with a header, so that its first name is not taken for a signature.
pub(super) fn starts_with_header(head: &[u8]) -> bool {
    let Some(block) = head.get(..512) else { return false };
    let mut header = Header::from_byte_slice(block).clone();
    let listed = header.cksum().ok();
    header.set_cksum();
    listed == header.cksum().ok()
}

fn content(entry: &mut Entry<'_, impl Read>) -> io::Result<Vec<u8>> {
    if entry.size() > MAX_HEADERS_LEN {
        return Err(io::Error::other("a header is far too long"));
    }
    let mut content = Vec::new();
    entry.read_to_end(&mut content)?;
    Ok(content)
}

fn up_to_nul(field: &[u8]) -> &[u8] {
    field.split(|byte| *byte == 0).next().unwrap_or(field)
}
