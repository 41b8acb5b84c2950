//! Sending a file through opendal's writer, in parts.

use std::io::Read;
use std::mem;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use bytes::{Bytes, BytesMut};
use http::{Request, Response, header};
use opendal::layers::{RetryEvent, RetryLayer};
use opendal::options::WriteOptions;
use opendal::{Buffer, HttpBody, HttpTransport, HttpTransporter, Writer};

use super::client::Client;
use super::copying::reply_was_lost;
use super::error_reply::{ErrorReply, LastErrorReply};
use super::errors::blame_attributes;
use super::transport::{editing, wrapped};
use crate::backend::net::{Patience, parse_retry_after, runtime};
use crate::error::{ErrorKind, Result};
use crate::metadata::{Attributes, ContentHeaders};

/// Every part but the last has this size, as R2 requires. S3 takes 10,000 of them.
const PART: usize = 8 << 20;
/// With two, the next part is gathered while one is sent.
const PARTS_IN_FLIGHT: usize = 2;
/// A smaller chunk is copied, since it may keep a far larger buffer alive.
const KEPT_AS_IT_IS: usize = 32 * 1024;

/// Dropped before it is finished, it aborts.
pub(super) struct Upload {
    client: Client,
    key: String,
    options: WriteOptions,
    content_headers: ContentHeaders,
    overwrite: bool,
    /// Not yet handed to `writer`: `chunks`, then `crumbs`, together `held` bytes.
    chunks: Vec<Bytes>,
    crumbs: BytesMut,
    held: usize,
    writer: Option<Writer>,
    was_retried: Arc<AtomicBool>,
    error_reply: LastErrorReply,
}

impl Upload {
    pub fn new(client: &Client, key: &str, attributes: &Attributes, overwrite: bool) -> Self {
        let can = client.can;
        let text = |value: Option<&str>, is_kept: bool| value.filter(|_| is_kept).map(Into::into);
        let custom = attributes.custom();
        let options = WriteOptions {
            content_type: text(attributes.content_type(), can.write_with_content_type),
            cache_control: text(attributes.cache_control(), can.write_with_cache_control),
            user_metadata: (can.write_with_user_metadata && !custom.is_empty())
                .then(|| custom.clone().into_iter().collect()),
            if_not_exists: !overwrite && can.write_with_if_not_exists,
            chunk: can.write_can_multi.then_some(PART),
            concurrent: PARTS_IN_FLIGHT,
            ..WriteOptions::default()
        };
        Self {
            client: client.clone(),
            key: key.to_owned(),
            options,
            content_headers: Vec::new(),
            overwrite,
            chunks: Vec::new(),
            crumbs: BytesMut::new(),
            held: 0,
            writer: None,
            was_retried: Arc::default(),
            error_reply: LastErrorReply::default(),
        }
    }

    pub fn with_content_headers(mut self, headers: ContentHeaders) -> Self {
        self.content_headers = headers;
        self
    }

    /// Downloads `version`, and finishes with it as the content. `AlreadyExists` if the file is
    /// another version by then.
    #[cfg(any(feature = "s3", feature = "gcs"))]
    pub fn finish_with_own_content(mut self, version: opendal::Metadata) -> Result<()> {
        if self.client.can.write_with_if_version_match {
            self.options.if_version_match = version.version().map(Into::into);
        } else {
            self.options.if_match = version.etag().map(Into::into);
        }
        let mut content = self.client.reader(self.key.clone(), version);
        self.finish_with(&mut content)
    }

    pub fn push(&mut self, chunk: Bytes) -> Result<()> {
        self.held += chunk.len();
        if chunk.len() < KEPT_AS_IT_IS {
            self.crumbs.extend_from_slice(&chunk);
        } else {
            self.gather_crumbs();
            self.chunks.push(chunk);
        }
        if self.held >= PART && self.client.can.write_can_multi { self.send() } else { Ok(()) }
    }

    /// Sends all of `content`, and finishes.
    pub fn finish_with(mut self, content: &mut dyn Read) -> Result<()> {
        loop {
            let mut chunk = Vec::with_capacity(PART / 8);
            if content.take(PART as u64 / 8).read_to_end(&mut chunk)? == 0 {
                return self.finish();
            }
            self.push(chunk.into())?;
        }
    }

    pub fn finish(mut self) -> Result<()> {
        self.send()?;
        let client = self.client.clone();
        let is_ours_to_check =
            !self.overwrite && (!self.options.if_not_exists || client.may_ignore_conditions);
        let _claim = match is_ours_to_check.then(|| client.claim_absent(&self.key)).transpose() {
            // Credentials that cannot look leave it to the service.
            Err(error)
                if error.kind() == ErrorKind::PermissionDenied && self.options.if_not_exists =>
            {
                None
            }
            claim => claim?,
        };
        self.was_retried.store(false, Ordering::Relaxed);
        match self.with_writer(|mut writer| async { (writer.close().await.map(drop), writer) }) {
            Ok(()) => self.writer = None,
            Err(error) if error.kind() != ErrorKind::AlreadyExists => return Err(error),
            Err(_) if self.was_retried.load(Ordering::Relaxed) => return Err(reply_was_lost()),
            Err(_) => return Err(ErrorKind::AlreadyExists.into()),
        }
        Ok(())
    }

    fn gather_crumbs(&mut self) {
        if !self.crumbs.is_empty() {
            self.chunks.push(mem::take(&mut self.crumbs).freeze());
        }
    }

    fn send(&mut self) -> Result<()> {
        if self.writer.is_none() {
            self.writer = Some(self.start()?);
        }
        self.gather_crumbs();
        self.held = 0;
        let buffer = Buffer::from(mem::take(&mut self.chunks));
        self.with_writer(|mut writer| async { (writer.write(buffer).await, writer) })
    }

    fn start(&self) -> Result<Writer> {
        let Client { patience, .. } = self.client;
        let in_flight = match self.client.can.write_can_multi && self.held >= PART {
            true => PART * PARTS_IN_FLIGHT,
            false => self.held,
        };
        let mut operator = self.client.operator_within(patience.timeout_for(in_flight as u64));
        // A part replaces its earlier try. Bytes that are written to a stream again do not.
        if self.client.is_object_store {
            let was_retried = self.was_retried.clone();
            let retries = RetryLayer::new()
                .with_max_times(patience.retries as usize)
                .with_min_delay(Patience::FIRST_PAUSE)
                .with_max_delay(Patience::LONGEST_PAUSE)
                .with_jitter()
                // In place of opendal's log line, which holds the whole URL.
                .with_notify(move |_: RetryEvent<'_>| was_retried.store(true, Ordering::Relaxed));
            let (client, headers) = (self.client.clone(), self.content_headers.clone());
            operator =
                editing(operator, move |request| client.service.describe_upload(request, &headers));
            operator = wrapped(operator, |inner| Pausing { inner, patience }).layer(retries);
        }
        let (key, options) = (self.key.clone(), self.options.clone());
        let operator = self.error_reply.record(operator);
        runtime::run(async move { operator.writer_options(&key, options).await })?
            .map_err(|error| self.client.explain(self.error_reply.attach_to(error)))
    }

    fn with_writer<F>(&mut self, call: impl FnOnce(Writer) -> F) -> Result<()>
    where
        F: Future<Output = (opendal::Result<()>, Writer)> + Send + 'static,
    {
        let writer =
            self.writer.take().expect("the writer is started, and no call follows a panic");
        let (result, writer) = runtime::run(call(writer))?;
        self.writer = Some(writer);
        let result = result.map_err(|error| self.error_reply.attach_to(error));
        result.map_err(|error| blame_attributes(self.client.explain_write(error)))
    }
}

impl Drop for Upload {
    fn drop(&mut self) {
        let Some(mut writer) = self.writer.take() else { return };
        // Waited for, since a program that is about to end would leave the parts to be paid for.
        let reply = self.error_reply.clone();
        let abort = async move { writer.abort().await.map_err(|error| reply.attach_to(error)) };
        if let Err(error) = self.client.run(abort)
            && self.client.is_object_store
        {
            log::warn!("the parts of an abandoned upload may remain: {error}");
        }
    }
}

/// Holds a refusal back for its `Retry-After`, of which opendal's retry layer knows nothing.
struct Pausing {
    inner: HttpTransporter,
    patience: Patience,
}

impl HttpTransport for Pausing {
    async fn fetch(&self, request: Request<Buffer>) -> opendal::Result<Response<HttpBody>> {
        let reply = self.inner.fetch(request).await?;
        let is_passing = reply.status().is_server_error() || reply.status() == 429;
        let header = reply.headers().get(header::RETRY_AFTER).filter(|_| is_passing);
        let Some(wait) = header.and_then(|it| parse_retry_after(it.to_str().ok()?)) else {
            return Ok(reply);
        };
        if wait > self.patience.timeout || self.patience.retries == 0 {
            let (parts, mut body) = reply.into_parts();
            // The retry layer leaves this error alone.
            return Err(ErrorReply::new(&parts, &body.to_buffer().await?.to_bytes()).into_error());
        }
        tokio::time::sleep(wait).await;
        Ok(reply)
    }
}
