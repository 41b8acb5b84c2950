//! Uploading, moving and removing assets.

use bytes::{Bytes, BytesMut};
use reqwest::multipart::{Form, Part};
use serde_json::Value;

use super::Cloudinary;
use super::api::{Api, invalid_reply};
use super::asset::{PLACEHOLDER, context};
use super::ids::{id_of, id_to_write, path_of};
use crate::error::{Error, ErrorKind, Result};
use crate::path::VfsPath;
use crate::provider::{Edit, Provider, Sink, Writable, WriteOptions, Written};
use crate::temporary::random;

/// Every part but the last must be over 5 MB.
const PART_LEN: usize = 8 << 20;

impl Writable for Cloudinary {
    fn create(&self, path: &VfsPath, options: &WriteOptions) -> Result<Box<dyn Sink>> {
        context(options.attributes(), false)?;
        Ok(Box::new(Upload {
            api: self.api.clone(),
            id: self.api.check_target(path, options.overwrites())?,
            options: options.clone(),
            upload_id: format!("{:x}", random()),
            sent: 0,
            pending: BytesMut::new(),
        }))
    }

    fn apply(&self, path: &VfsPath, edit: &Edit) -> Result<()> {
        let api = &self.api;
        match edit {
            Edit::CreateDir if path.is_root() => self.metadata(path).map(drop),
            Edit::Remove if api.destroy_file(path)? => Ok(()),
            Edit::Remove if api.has_any_below(path)? => Err(ErrorKind::DirectoryNotEmpty.into()),
            Edit::Remove => Err(ErrorKind::NotFound.into()),
            Edit::RemoveAll => {
                // A file and a folder can share a name.
                let below = api.all_below(path)?;
                below.iter().try_for_each(|asset| api.destroy(&asset.id).map(drop))?;
                let was_there = api.destroy_file(path)? || !below.is_empty();
                if was_there { Ok(()) } else { Err(ErrorKind::NotFound.into()) }
            }
            Edit::SetAttributes(attributes) => {
                let context = context(attributes, self.asset(path)?.metadata.is_empty())?;
                let fields = [
                    ("public_id", id_to_write(path)?),
                    ("type", "upload".into()),
                    ("context", context),
                ];
                api.retry_policy.retry(|| api.call_once("explicit", &fields)).map(drop)
            }
            Edit::Rename { to, overwrite } => {
                self.asset(path)?;
                let ids = [
                    ("from_public_id", id_to_write(path)?),
                    ("to_public_id", api.check_target(to, *overwrite)?),
                ];
                let fields = [&ids[..], &[("overwrite", overwrite.to_string())]].concat();
                if to == path { Ok(()) } else { api.call("rename", &fields).map(drop) }
            }
            Edit::Copy { to, overwrite } => {
                let original = self.asset(path)?;
                let context =
                    context(original.metadata.attributes(), original.metadata.is_empty())?;
                let mut fields =
                    upload_fields(api.check_target(to, *overwrite)?, *overwrite, context);
                fields.push(("file", original.address));
                uploaded_path(&api.call("upload", &fields)?).map(drop)
            }
            _ => Err(Error::new(ErrorKind::Unsupported, "Cloudinary keeps no empty folders")),
        }
    }
}

type Fields = Vec<(&'static str, String)>;

impl Api {
    /// The ID for a file at `path`, if nothing is in its way.
    fn check_target(&self, path: &VfsPath, overwrites: bool) -> Result<String> {
        let id = id_to_write(path)?;
        let in_the_way = self.find(path.folders_above().chain([path.clone()]))?;
        if let Some(file) = in_the_way.iter().find(|file| file.id != id) {
            return Err(Error::file_in_the_way(&path_of(&file.id).unwrap_or_default()));
        }
        match in_the_way.is_empty() {
            true if self.has_any_below(path)? => Err(ErrorKind::IsADirectory.into()),
            false if !overwrites => Err(ErrorKind::AlreadyExists.into()),
            _ => Ok(id),
        }
    }

    fn destroy_file(&self, path: &VfsPath) -> Result<bool> {
        id_of(path).map_or(Ok(false), |id| self.destroy(&id))
    }

    /// Whether there was such an asset.
    fn destroy(&self, id: &str) -> Result<bool> {
        match self.call("destroy", &[("public_id", id.into())])?["result"].as_str() {
            Some("ok") => Ok(true),
            Some("not found") => Ok(false),
            _ => Err(invalid_reply()),
        }
    }

    /// Makes a change that must not take effect twice.
    fn call(&self, action: &str, fields: &[(&'static str, String)]) -> Result<Value> {
        self.retry_policy.retry_throttled(|| self.call_once(action, fields))
    }

    fn call_once(&self, action: &str, fields: &[(&'static str, String)]) -> Result<Value> {
        self.send(self.post(action, form(fields))?, 0)
    }
}

/// Every change also drops the asset from Cloudinary's caches.
fn form(fields: &[(&'static str, String)]) -> Form {
    let form = Form::new().text("invalidate", "true");
    fields.iter().cloned().fold(form, |form, (name, value)| form.text(name, value))
}

fn upload_fields(id: String, overwrites: bool, context: String) -> Fields {
    vec![("public_id", id), ("overwrite", overwrites.to_string()), ("context", context)]
}

/// An upload that may not overwrite is answered with the asset that was there.
fn uploaded_path(reply: &Value) -> Result<VfsPath> {
    if reply["existing"] == true {
        return Err(ErrorKind::AlreadyExists.into());
    }
    reply["public_id"].as_str().and_then(path_of).ok_or_else(invalid_reply)
}

/// Nothing shows until the last part, which alone tells the whole length.
struct Upload {
    api: Api,
    id: String,
    options: WriteOptions,
    upload_id: String,
    sent: u64,
    pending: BytesMut,
}

impl Upload {
    fn send(&mut self, part: Bytes, is_last: bool) -> Result<Value> {
        let context = context(self.options.attributes(), part.is_empty())?;
        let fields = upload_fields(self.id.clone(), self.options.overwrites(), context);
        let part = if part.is_empty() { Bytes::from_static(PLACEHOLDER) } else { part };
        let (start, end) = (self.sent, self.sent + part.len() as u64);
        let attempt = || {
            // A raw file's ID would be given the extension of this name.
            let form = form(&fields).part("file", Part::stream(part.clone()).file_name("file"));
            let mut request = self.api.post("upload", form)?;
            if start > 0 || !is_last {
                let total = if is_last { end.to_string() } else { "-1".into() };
                request = request
                    .header("x-unique-upload-id", &self.upload_id)
                    .header("content-range", format!("bytes {start}-{}/{total}", end - 1));
            }
            self.api.send(request, part.len())
        };
        // The last part is not safe to repeat: if it arrived, it has ended the upload, or created
        // the file that had to be absent.
        let is_repeatable = !is_last || start == 0 && self.options.overwrites();
        let reply = if is_repeatable {
            self.api.retry_policy.retry(attempt)
        } else {
            self.api.retry_policy.retry_throttled(attempt)
        }?;
        self.sent = end;
        Ok(reply)
    }
}

impl Sink for Upload {
    fn push(&mut self, chunk: Bytes) -> Result<()> {
        for piece in chunk.chunks(PART_LEN) {
            self.pending.extend_from_slice(piece);
            if self.pending.len() > PART_LEN {
                let part = self.pending.split_to(PART_LEN).freeze();
                self.send(part, false)?;
            }
        }
        Ok(())
    }

    fn commit(mut self: Box<Self>) -> Result<Written> {
        let last = self.pending.split().freeze();
        uploaded_path(&self.send(last, true)?).map(Written::new)
    }
}
