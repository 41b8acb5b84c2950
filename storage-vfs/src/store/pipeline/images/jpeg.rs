//! JPEG. The decoder fills a truncated file with grey, and reports an unsupported coding as it
//! reports damage, so the file's segments are parsed here first.

use image::{DynamicImage, GrayImage, RgbImage};
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::{colour, damaged};
use crate::error::Result;
use crate::store::RefusalKind;

const START_OF_SCAN: u8 = 0xDA;
const END_OF_IMAGE: u8 = 0xD9;

#[derive(Default)]
pub struct Jpeg<'a> {
    pub dimensions: [u32; 2],
    pub exif: Option<&'a [u8]>,
    /// Up to the end of the last scan, without the stray bytes that some cameras leave between them.
    segments: Vec<&'a [u8]>,
    /// The feature of this file that the decoder does not support, if there is one.
    unsupported: Option<&'static str>,
    is_progressive: bool,
    /// From the frame's header: an id, the sampling factors and a table for each colour.
    components: &'a [u8],
    /// Of the 64 coefficients of each component, how many no scan has finished.
    unfinished: usize,
    has_end_marker: bool,
}

struct Pixels {
    samples: Vec<u8>,
    space: ColorSpace,
    profile: Option<Vec<u8>>,
}

impl<'a> Jpeg<'a> {
    /// `None` if it has no frame, or no scan.
    pub fn parse(content: &'a [u8]) -> Option<Self> {
        let (mut jpeg, mut scanned) = (Self::default(), 0);
        let mut rest = content.strip_prefix(b"\xFF\xD8")?;
        while let Some(start) = next_marker(rest) {
            rest = &rest[start..];
            let marker = rest[1];
            jpeg.has_end_marker = marker == END_OF_IMAGE;
            let Some(body) = body_of(rest).filter(|_| !jpeg.has_end_marker) else { break };
            jpeg.read_segment(marker, body)?;
            let mut len = 4 + body.len();
            if marker == START_OF_SCAN {
                // A download that broke off may be filled up with zeros.
                let unpadded = || rest.iter().rposition(|byte| *byte != 0).map_or(0, |at| at + 1);
                len =
                    next_marker(&rest[len..]).map_or_else(|| unpadded().max(len), |end| len + end);
                scanned = jpeg.segments.len() + 1;
            }
            jpeg.segments.push(&rest[..len]);
            rest = &rest[len..];
        }
        jpeg.segments.truncate(scanned);
        (scanned > 0 && jpeg.dimensions[0] > 0).then_some(jpeg)
    }

    fn read_segment(&mut self, marker: u8, body: &'a [u8]) -> Option<()> {
        let number = |at: usize| Some(u16::from_be_bytes(*body.get(at..)?.first_chunk()?).into());
        match marker {
            0xE1 if body.starts_with(b"Exif\0") => self.exif = self.exif.or(body.get(6..)),
            // A start-of-frame marker. The three that are excluded mark tables or are reserved.
            0xC0..=0xCF if !matches!(marker, 0xC4 | 0xC8 | 0xCC) => {
                self.dimensions = [number(3)?, number(1)?];
                self.is_progressive = marker & 3 == 2;
                self.unfinished = 64 * usize::from(*body.get(5)?);
                self.components = &body[6..];
                self.unsupported = match marker {
                    0xC9.. => Some("arithmetic coding"),
                    0xC3 => Some("lossless coding"),
                    0xC5.. => Some("hierarchical coding"),
                    _ if body[0] == 12 => Some("12 bits for each colour"),
                    _ if has_unsupported_sampling(self.components) => Some("a rare subsampling"),
                    _ => None,
                };
            }
            // The DNL marker gives the height, if the encoder did not know it at the start.
            0xDC if self.dimensions[1] == 0 => {
                (self.dimensions[1], self.unsupported) = (number(0)?, Some("a height at its end"));
            }
            START_OF_SCAN => {
                let [first, last, precision] = *body.last_chunk()?;
                let finished = match (self.is_progressive, precision & 15) {
                    (false, _) => 64,
                    (true, 0) => usize::from(last.saturating_sub(first)) + 1,
                    (true, _) => 0,
                };
                self.unfinished = self.unfinished.saturating_sub(finished * usize::from(body[0]));
                if !self.is_progressive && is_unsupported_scan(self.components, body) {
                    self.unsupported.get_or_insert("subsampled colours in separate scans");
                }
            }
            _ => {}
        }
        Some(())
    }

    pub fn verify(&self) -> Result<()> {
        match self.unsupported {
            Some(_) if self.has_end_marker => Ok(()),
            _ => self.whole_pixels().map(drop),
        }
    }

    /// Returns the pixels in sRGB.
    pub fn decode(&self) -> Result<DynamicImage> {
        let Pixels { mut samples, space, profile } = self.whole_pixels()?;
        let profile = profile.as_deref().and_then(colour::embedded);
        let [width, height] = self.dimensions;
        let image = match space {
            ColorSpace::CMYK | ColorSpace::YCCK => {
                samples.as_chunks_mut().0.iter_mut().for_each(|pixel| *pixel = inks(*pixel, space));
                let rgb = colour::from_cmyk(samples.as_chunks().0, profile.as_ref());
                return RgbImage::from_raw(width, height, rgb).map(Into::into).ok_or_else(damaged);
            }
            ColorSpace::Luma => GrayImage::from_raw(width, height, samples).map(Into::into),
            _ => RgbImage::from_raw(width, height, samples).map(Into::into),
        };
        let mut image = image.ok_or_else(damaged)?;
        colour::convert(&mut image, profile.as_ref());
        Ok(image)
    }

    fn whole_pixels(&self) -> Result<Pixels> {
        if !self.has_end_marker && (self.unfinished > 0 || self.unsupported.is_some()) {
            return Err(damaged());
        }
        if let Some(what) = self.unsupported {
            return Err(RefusalKind::WrongType.with_message(format!(
                "This JPEG has {what}, which cannot be read here. Save it as an ordinary JPEG or PNG."
            )));
        }
        // The decoder pads a scan that ends early. So decode twice, with different bytes after the
        // last scan: only a complete scan gives the same pixels both times.
        let filler: Vec<u8> = (0..512_u32).map(|at| (at * 73 % 251) as u8).collect();
        let pixels = self.pixels(&[], true).ok_or_else(damaged)?;
        let is_whole = self.pixels(&filler, false).is_some_and(|it| it.samples == pixels.samples);
        if is_whole { Ok(pixels) } else { Err(damaged()) }
    }

    fn pixels(&self, filler: &[u8], is_strict: bool) -> Option<Pixels> {
        let content = [&[&b"\xFF\xD8"[..]], &self.segments[..], &[filler, &[0xFF, END_OF_IMAGE]]];
        let content = content.concat().concat();
        let options = (DecoderOptions::default().set_strict_mode(is_strict))
            .set_max_width(self.dimensions[0] as usize)
            .set_max_height(self.dimensions[1] as usize);
        let mut decoder = JpegDecoder::new_with_options(ZCursor::new(&content), options);
        decoder.decode_headers().ok()?;
        let space = match decoder.input_colorspace()? {
            own @ (ColorSpace::Luma | ColorSpace::CMYK | ColorSpace::YCCK) => own,
            _ => ColorSpace::RGB,
        };
        decoder.set_options(options.jpeg_set_out_colorspace(space));
        Some(Pixels { samples: decoder.decode().ok()?, space, profile: decoder.icc_profile() })
    }
}

/// Whether a sampling factor is 3, or chroma has a higher resolution than luma. The decoder garbles
/// both without an error.
fn has_unsupported_sampling(components: &[u8]) -> bool {
    [4, 0].into_iter().any(|shift| {
        let factors = || components.chunks_exact(3).map(|component| component[1] >> shift & 15);
        factors().any(|factor| factor == 3) || factors().next() < factors().max()
    })
}

/// Whether a sequential scan holds only some of the colours, in a way that the decoder garbles.
fn is_unsupported_scan(components: &[u8], scan: &[u8]) -> bool {
    let (&[luma, factors, ..], &[count, first, ..]) = (components, scan) else { return false };
    let (across, down) = (factors >> 4, factors & 15);
    usize::from(count) < components.len() / 3
        && (down > 1 || across > 1 && count > 1 && first == luma)
}

/// Passes over escaped bytes, padding, and the markers that start no segment, such as restarts.
fn next_marker(bytes: &[u8]) -> Option<usize> {
    bytes
        .windows(2)
        .position(|pair| pair[0] == 0xFF && matches!(pair[1], 0xC0..=0xCF | 0xD9..=0xFE))
}

fn body_of(segment: &[u8]) -> Option<&[u8]> {
    let len = u16::from_be_bytes(*segment.get(2..)?.first_chunk()?);
    segment.get(4..2 + usize::from(len))
}

/// Adobe's programs store each ink inverted, and all others follow them.
fn inks(stored: [u8; 4], space: ColorSpace) -> [u8; 4] {
    if space == ColorSpace::CMYK {
        return stored.map(|sample| !sample);
    }
    let [luma, blue, red, _] = stored.map(f32::from);
    let (blue, red) = (blue - 128.0, red - 128.0);
    let [cyan, magenta, yellow] = [1.402 * red, -0.34414 * blue - 0.71414 * red, 1.772 * blue]
        .map(|offset| (luma + offset).round() as u8);
    [cyan, magenta, yellow, !stored[3]]
}
