//! The compression methods that wrap a whole tar, or one file in a zip.

use std::error::Error as StdError;
use std::io::{self, BufRead, BufReader, Read};

use ruzstd::decoding::errors::FrameDecoderError;
use ruzstd::decoding::{FrameDecoder, StreamingDecoder};

use super::ArchiveBuilder;
use crate::backend::source::Window;
use crate::error::Error;

type Input = BufReader<Window>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

impl Compression {
    /// The method of the stream that starts with `head`.
    pub fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1F, 0x8B, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Some(Self::Bzip2),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [0x28, 0xB5, 0x2F, 0xFD, ..] => Some(Self::Zstd),
            _ => is_skippable_frame(head).then_some(Self::Zstd),
        }
    }
}

/// Parallel and seekable zstd keep their indexes in such frames.
fn is_skippable_frame(head: &[u8]) -> bool {
    matches!(head, [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..])
}

/// Reads one stream after another, as parallel compressors write them. Unlike the libraries' own
/// readers for that, it allows the padding that BSD tar adds.
pub(super) struct Decompressor<'a> {
    method: Compression,
    options: &'a ArchiveBuilder,
    /// `None` at the end.
    state: Option<State>,
}

enum State {
    Between(Input),
    Gzip(Box<flate2::bufread::GzDecoder<Input>>),
    Bzip2(bzip2::bufread::BzDecoder<Input>),
    Xz(Box<lzma_rust2::XzReader<Input>>),
    Zstd(Box<StreamingDecoder<Input, FrameDecoder>>),
}

impl<'a> Decompressor<'a> {
    pub fn new(method: Compression, packed: Window, options: &'a ArchiveBuilder) -> Self {
        let input = BufReader::with_capacity(32 << 10, packed);
        Self { method, options, state: Some(State::Between(input)) }
    }

    /// Starts the next stream, if there is one.
    fn start(&self, mut input: Input) -> io::Result<Option<State>> {
        while input.fill_buf()?.first() == Some(&0) {
            let zeros = input.buffer().iter().take_while(|byte| **byte == 0).count();
            input.consume(zeros);
        }
        let mut head = Vec::new();
        input.by_ref().take(8).read_to_end(&mut head)?;
        if Compression::of(&head) != Some(self.method) {
            if !head.is_empty() {
                log::warn!("data after the last compressed stream is left out of an archive");
            }
            return Ok(None);
        }
        if let (true, &[_, _, _, _, a, b, c, d]) = (is_skippable_frame(&head), &head[..]) {
            input.seek_relative(u32::from_le_bytes([a, b, c, d]).into())?;
            return Ok(Some(State::Between(input)));
        }
        input.seek_relative(-(head.len() as i64))?;
        let dictionary = self.options.max_dictionary_size();
        Ok(Some(match self.method {
            Compression::Gzip => State::Gzip(Box::new(flate2::bufread::GzDecoder::new(input))),
            Compression::Bzip2 => State::Bzip2(bzip2::bufread::BzDecoder::new(input)),
            Compression::Xz => {
                let kib = u32::try_from(dictionary >> 10).unwrap_or(u32::MAX);
                State::Xz(Box::new(lzma_rust2::XzReader::new_mem_limit(input, false, kib)))
            }
            Compression::Zstd => {
                let frame = StreamingDecoder::new_with_max_window_size(input, dictionary);
                State::Zstd(Box::new(frame.map_err(io::Error::other)?))
            }
        }))
    }

    fn read_some(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = match &mut self.state {
                None => return Ok(0),
                Some(State::Between(_)) => 0,
                Some(State::Gzip(stream)) => stream.read(buffer)?,
                Some(State::Bzip2(stream)) => stream.read(buffer)?,
                Some(State::Xz(stream)) => stream.read(buffer)?,
                Some(State::Zstd(stream)) => stream.read(buffer)?,
            };
            if count > 0 {
                return Ok(count);
            }
            if let Some(ended) = self.state.take() {
                self.state = self.start(ended.finish()?)?;
            }
        }
    }

    /// Distinguishes an exceeded limit, an unsupported method and a disk's I/O error from damage.
    fn classify(&self, error: io::Error) -> io::Error {
        let format = self.options.format;
        let zstd = error.get_ref().and_then(|cause| cause.downcast_ref::<FrameDecoderError>());
        match (error.kind(), zstd) {
            (io::ErrorKind::OutOfMemory, _)
            | (_, Some(FrameDecoderError::WindowSizeTooBig { .. })) => {
                self.options.dictionary_too_large().into()
            }
            (_, Some(FrameDecoderError::DictNotProvided { .. })) => {
                format.unsupported("needs a zstd dictionary").into()
            }
            (_, Some(zstd_error)) => io_error_in(zstd_error).map_or(error, Into::into),
            (io::ErrorKind::Unsupported, _) => {
                format.unsupported(format_args!("uses a newer kind of xz ({error})")).into()
            }
            _ => error,
        }
    }
}

impl State {
    /// Returns the input, positioned just after the stream.
    fn finish(self) -> io::Result<Input> {
        Ok(match self {
            Self::Between(input) => input,
            Self::Gzip(stream) => stream.into_inner(),
            Self::Bzip2(stream) => stream.into_inner(),
            Self::Xz(stream) => stream.into_inner(),
            Self::Zstd(stream) => {
                // ruzstd computes the checksum, but leaves comparing it to the caller.
                let (input, frame) = stream.into_parts();
                let listed = frame.get_checksum_from_data();
                if listed.is_some() && listed != frame.get_calculated_checksum() {
                    return Err(io::Error::other("a checksum is wrong"));
                }
                input
            }
        })
    }
}

impl Read for Decompressor<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if buffer.is_empty() {
            return Ok(0);
        }
        self.read_some(buffer).map_err(|error| self.classify(error))
    }
}

fn io_error_in(zstd_error: &(dyn StdError + 'static)) -> Option<Error> {
    let mut causes = std::iter::successors(Some(zstd_error), |&cause| cause.source());
    let failure: &Error =
        causes.find_map(|cause| cause.downcast_ref::<io::Error>()?.get_ref()?.downcast_ref())?;
    Some(Error::new(failure.kind(), failure.to_string()))
}
