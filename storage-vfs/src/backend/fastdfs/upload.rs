//! Storing and removing files.

use std::io::{Read, Seek, Write};

use bytes::Bytes;
use tempfile::SpooledTempFile;

use super::wire::{Command, Connection, FileId, GROUP_LEN, padded, text};
use super::{FastDfs, attributes, invalid_id_as_not_found};
use crate::backend::spool::{cannot_spool, spool};
use crate::error::{Error, ErrorKind, Result, invalid};
use crate::path::VfsPath;
use crate::provider::{Edit, Provider, Sink, Writable, WriteOptions, Written};

const EXTENSION_LEN: usize = 6;

impl Writable for FastDfs {
    fn create(&self, path: &VfsPath, options: &WriteOptions) -> Result<Box<dyn Sink>> {
        if self.group.as_ref().is_some_and(|group| group.len() > GROUP_LEN) {
            return Err(invalid(format!(
                "the name of a FastDFS group has up to {GROUP_LEN} bytes"
            )));
        }
        // Servers refuse any other extension.
        let extension = path.extension().filter(|extension| {
            extension.len() <= EXTENSION_LEN && extension.bytes().all(|b| b.is_ascii_alphanumeric())
        });
        Ok(Box::new(Upload {
            cluster: self.clone(),
            extension: padded(extension.unwrap_or_default()),
            pairs: attributes::encode(options.attributes())?,
            content: spool(),
        }))
    }

    fn apply(&self, path: &VfsPath, edit: &Edit) -> Result<()> {
        let connect = |id: &FileId| {
            self.retry_policy.retry(|| self.connect(Command::QueryUpdate, id.bytes()))
        };
        match edit {
            Edit::CreateDir if path.is_root() => self.metadata(path).map(drop),
            Edit::CreateDir => Err(Error::new(ErrorKind::Unsupported, "FastDFS has no folders")),
            Edit::Remove | Edit::RemoveAll => {
                let id = self.file_id(path)?;
                let removed =
                    connect(&id).and_then(|mut to| to.0.call(Command::Delete, id.bytes()));
                removed.map(drop).map_err(invalid_id_as_not_found)
            }
            Edit::SetAttributes(attributes) => {
                let (pairs, id) = (attributes::encode(attributes)?, self.file_id(path)?);
                let set = connect(&id).and_then(|mut to| set_pairs(&mut to.0, &id, &pairs));
                set.map_err(invalid_id_as_not_found)
            }
            _ => Err(ErrorKind::Unsupported.into()),
        }
    }
}

fn set_pairs(server: &mut Connection, id: &FileId, pairs: &[u8]) -> Result<()> {
    const OVERWRITE: &[u8] = b"O";
    let lengths = [id.bytes().len() - GROUP_LEN, pairs.len()].map(|len| (len as u64).to_be_bytes());
    let request = [lengths.as_flattened(), OVERWRITE, id.bytes(), pairs].concat();
    server.call(Command::SetMetadata, &request).map(drop)
}

/// An upload starts with its length, so the content is gathered first.
struct Upload {
    cluster: FastDfs,
    extension: [u8; EXTENSION_LEN],
    pairs: Vec<u8>,
    content: SpooledTempFile,
}

impl Upload {
    /// Never tried again once it has begun: the first try may have stored a file.
    fn send(&mut self, server: &mut Connection, disk: u8) -> Result<VfsPath> {
        let len = self.content.stream_position().map_err(cannot_spool)?;
        self.content.rewind().map_err(cannot_spool)?;
        let start = [&[disk][..], &len.to_be_bytes(), &self.extension].concat();
        server.start(Command::Upload, &start, len)?;
        let mut buffer = vec![0; 64 << 10];
        while let count @ 1.. = self.content.read(&mut buffer).map_err(cannot_spool)? {
            server.send(&buffer[..count])?;
        }
        let reply = server.reply()?;
        let (group, file) =
            reply.split_at_checked(GROUP_LEN).ok_or_else(|| server.invalid_reply())?;
        VfsPath::new(&format!("{}/{}", text(group), text(file))).map_err(|_| server.invalid_reply())
    }
}

impl Sink for Upload {
    fn push(&mut self, chunk: Bytes) -> Result<()> {
        self.content.write_all(&chunk).map_err(cannot_spool)
    }

    fn commit(mut self: Box<Self>) -> Result<Written> {
        let cluster = &self.cluster;
        let (mut server, disk) = cluster.retry_policy.retry(|| match &cluster.group {
            Some(group) => cluster.connect(Command::QueryStoreInGroup, &padded::<GROUP_LEN>(group)),
            None => cluster.connect(Command::QueryStore, &[]),
        })?;
        let key = self.send(&mut server, disk)?;
        let id = FileId::parse(&key).ok_or_else(|| server.invalid_reply())?;
        if !self.pairs.is_empty()
            && let Err(error) = set_pairs(&mut server, &id, &self.pairs)
        {
            // Nobody else knows the key, so nobody else could remove the file.
            if let Err(error) = self.cluster.apply(&key, &Edit::Remove) {
                log::warn!("`{key}` is left in FastDFS after a failed write: {error}");
            }
            return Err(error);
        }
        Ok(Written::new(key))
    }
}
