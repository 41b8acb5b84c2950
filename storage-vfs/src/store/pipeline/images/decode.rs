//! From a file to upright pixels in sRGB.

use std::io::Cursor;

use image::metadata::Orientation;
use image::{DynamicImage, ImageDecoder, ImageError, ImageFormat as Codec, ImageReader};

use super::jpeg::Jpeg;
use super::{colour, damaged};
use crate::error::{Error, Result};
use crate::store::RefusalKind;

/// An image of which only the header has been read.
pub struct EncodedImage<'a> {
    content: &'a [u8],
    codec: Codec,
    decoder: Decoder<'a>,
    dimensions: [u32; 2],
    orientation: Orientation,
    max_pixels: u64,
}

enum Decoder<'a> {
    Jpeg(Jpeg<'a>),
    Other(Box<dyn ImageDecoder + 'a>),
}

impl<'a> EncodedImage<'a> {
    pub fn open(content: &'a [u8], codec: Codec, max_pixels: u64) -> Result<Self> {
        let (dimensions, orientation, decoder) = if codec == Codec::Jpeg {
            let jpeg = Jpeg::parse(content).ok_or_else(damaged)?;
            (jpeg.dimensions, jpeg.exif.and_then(orientation), Decoder::Jpeg(jpeg))
        } else {
            let mut reader = ImageReader::with_format(Cursor::new(content), codec);
            let mut limits = image::Limits::default();
            // Eight bytes a pixel at most, and room for the decoder's own buffers.
            limits.max_alloc = Some(max_pixels.saturating_mul(8).saturating_add(16 << 20));
            reader.limits(limits);
            let mut decoder = reader.into_decoder().map_err(|error| refusal(&error, max_pixels))?;
            let turn = decoder.exif_metadata().ok().flatten().as_deref().and_then(orientation);
            (decoder.dimensions().into(), turn, Decoder::Other(Box::new(decoder)))
        };
        let orientation = orientation.unwrap_or(Orientation::NoTransforms);
        match dimensions.map(u64::from).into_iter().product::<u64>() {
            0 => Err(damaged()),
            pixels if pixels > max_pixels => Err(too_many_pixels(max_pixels)),
            _ => Ok(Self { content, codec, decoder, dimensions, orientation, max_pixels }),
        }
    }

    pub fn upright_dimensions(&self) -> [u32; 2] {
        use Orientation::*;
        let [width, height] = self.dimensions;
        match self.orientation {
            Rotate90 | Rotate270 | Rotate90FlipH | Rotate270FlipH => [height, width],
            _ => self.dimensions,
        }
    }

    /// Refuses a damaged image, for a caller that needs no pixels.
    pub fn verify(self) -> Result<()> {
        match self.decoder {
            Decoder::Jpeg(jpeg) => jpeg.verify(),
            Decoder::Other(decoder) => DynamicImage::from_decoder(decoder)
                .map(drop)
                .map_err(|error| refusal(&error, self.max_pixels)),
        }
    }

    pub fn decode(self) -> Result<DynamicImage> {
        let mut image = match self.decoder {
            Decoder::Jpeg(jpeg) => jpeg.decode()?,
            Decoder::Other(mut decoder) => {
                let embedded = decoder.icc_profile().ok().flatten();
                let profile = embedded.as_deref().and_then(colour::embedded);
                let profile = match self.codec {
                    Codec::Png => colour::of_png(self.content, profile),
                    _ => profile,
                };
                let mut image = DynamicImage::from_decoder(decoder)
                    .map_err(|error| refusal(&error, self.max_pixels))?;
                colour::convert(&mut image, profile.as_ref());
                image
            }
        };
        image.apply_orientation(self.orientation);
        Ok(image)
    }
}

/// Many programs start a WebP's or a PNG's EXIF with `Exif\0\0`, which only a JPEG should have.
fn orientation(exif: &[u8]) -> Option<Orientation> {
    Orientation::from_exif_chunk(exif.strip_prefix(b"Exif\0\0").unwrap_or(exif))
}

fn refusal(error: &ImageError, max_pixels: u64) -> Error {
    match error {
        ImageError::Limits(_) => too_many_pixels(max_pixels),
        _ => damaged(),
    }
}

fn too_many_pixels(limit: u64) -> Error {
    let message = format!("The image is too large: the limit is {limit} pixels.");
    RefusalKind::TooManyPixels.with_message(message)
}
