//! The files of a `multipart/form-data` body, in bounded memory.

use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::{Buf, Bytes};
use futures_util::stream::{self, BoxStream, StreamExt, TryStreamExt};
use http::header::CONTENT_DISPOSITION;
use http_body::Body;

use super::disposition::sent_file_name;
use crate::error::{Error, Result};
use crate::store::{RefusalKind, Upload};

/// The most that the parser is given at once.
const PIECE: usize = 64 * 1024;

/// The most bytes of a request that belong to no file: headers, text fields and padding.
const MOST_OVERHEAD: usize = 1024 * 1024;

/// How long the rest of a refused body is read and thrown away.
const LINGER: Duration = Duration::from_secs(5);

pub struct Form {
    parser: multer::Multipart<'static>,
    feed: SharedFeed,
}

#[derive(Clone)]
struct SharedFeed(Arc<Mutex<Feed>>);

struct Feed {
    body: BoxStream<'static, Result<Bytes>>,
    rest_of_frame: Bytes,
    /// Bytes that went into the parser and have not come out as a file's content.
    overhead: usize,
    has_just_fed: bool,
}

impl Form {
    pub fn new<B: Body + Send + 'static>(body: B, boundary: String) -> Self {
        let mut body = Box::pin(body);
        let frames = stream::poll_fn(move |context| {
            let frame = ready!(body.as_mut().poll_frame(context));
            Poll::Ready(frame.map(|frame| match frame.map(http_body::Frame::into_data) {
                Ok(Ok(mut data)) => Ok(data.copy_to_bytes(data.remaining())),
                Ok(Err(_trailers)) => Ok(Bytes::new()),
                Err(_) => Err(malformed()),
            }))
        });
        let body = frames.fuse().boxed();
        let feed = Feed { body, rest_of_frame: Bytes::new(), overhead: 0, has_just_fed: false };
        let feed = SharedFeed(Arc::new(Mutex::new(feed)));
        Self { parser: multer::Multipart::new(feed.clone(), boundary), feed }
    }

    /// The next file. The one before it must have been dropped.
    pub async fn next_file(&mut self) -> Result<Option<Upload>> {
        while let Some(mut part) = self.next_part().await? {
            let header = part.headers().get(CONTENT_DISPOSITION);
            // A file input that was left empty is sent with an empty name.
            match header.and_then(|header| sent_file_name(header.as_bytes())) {
                Some(name) if !name.is_empty() => {
                    let feed = self.feed.clone();
                    let content = part.map_err(refusal).inspect_ok(move |chunk| {
                        feed.lock().overhead -= chunk.len();
                    });
                    return Ok(Some(Upload::from_stream(name, content)));
                }
                _ => while part.chunk().await.map_err(refusal)?.is_some() {},
            }
        }
        Ok(None)
    }

    async fn next_part(&mut self) -> Result<Option<multer::Field<'static>>> {
        // The parser must first use what it has, or each small part would read further ahead.
        self.feed.lock().has_just_fed = true;
        let part = self.parser.next_field().await.map_err(refusal);
        self.feed.lock().has_just_fed = true;
        part
    }

    /// Reads on for a while. A browser whose connection closes while it still sends shows a
    /// network error, and never the answer.
    pub fn linger(self) {
        let mut body = std::mem::replace(&mut self.feed.lock().body, stream::empty().boxed());
        let discard = async move { while let Some(Ok(_)) = body.next().await {} };
        tokio::spawn(async { tokio::time::timeout(LINGER, discard).await });
    }
}

impl SharedFeed {
    fn lock(&self) -> MutexGuard<'_, Feed> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl futures_util::Stream for SharedFeed {
    type Item = Result<Bytes>;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let feed = &mut *self.lock();
        // The parser reads until it must wait, and would take in all that a fast client sends.
        if std::mem::take(&mut feed.has_just_fed) {
            context.waker().wake_by_ref();
            return Poll::Pending;
        }
        if feed.overhead > MOST_OVERHEAD {
            let refusal = RefusalKind::TooLarge.because("The form's other fields are too large.");
            return Poll::Ready(Some(Err(refusal)));
        }
        if feed.rest_of_frame.is_empty() {
            match ready!(feed.body.poll_next_unpin(context)) {
                Some(Ok(frame)) => feed.rest_of_frame = frame,
                end => return Poll::Ready(end),
            }
        }
        let piece = feed.rest_of_frame.split_to(feed.rest_of_frame.len().min(PIECE));
        feed.overhead += piece.len();
        feed.has_just_fed = true;
        Poll::Ready(Some(Ok(piece)))
    }
}

fn refusal(error: multer::Error) -> Error {
    match error {
        multer::Error::StreamReadFailed(cause) => {
            cause.downcast().map_or_else(|_| malformed(), |e| *e)
        }
        _ => malformed(),
    }
}

fn malformed() -> Error {
    RefusalKind::Malformed.because("The upload did not arrive whole. Try again.")
}
