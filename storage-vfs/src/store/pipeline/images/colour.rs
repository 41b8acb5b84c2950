//! Converting to sRGB, which is how an image with no profile is shown.
//!
//! A profile that is damaged, or is for other channels than the image has, is ignored, as browsers
//! ignore it.

use std::io::Cursor;

use image::DynamicImage;
use lcms2::{CIExyY, CIExyYTRIPLE, Flags, Intent, PixelFormat, Pod, Profile, ToneCurve, Transform};

/// The CIE xy chromaticities of the white point, and of red, green and blue.
type Primaries = [(f64, f64); 4];

const D65: (f64, f64) = (0.3127, 0.329);
const SRGB: Primaries = [D65, (0.64, 0.33), (0.3, 0.6), (0.15, 0.06)];
const DISPLAY_P3: Primaries = [D65, (0.68, 0.32), (0.265, 0.69), (0.15, 0.06)];
const BT_2020: Primaries = [D65, (0.708, 0.292), (0.17, 0.797), (0.131, 0.046)];

pub fn embedded(icc: &[u8]) -> Option<Profile> {
    Profile::new_icc(icc).ok()
}

/// A PNG can name its colour space in four ways. The specification's order of precedence is cICP,
/// iCCP, sRGB, and last cHRM with gAMA.
pub fn of_png(content: &[u8], embedded: Option<Profile>) -> Option<Profile> {
    let mut decoder = png::Decoder::new(Cursor::new(content));
    decoder.set_ignore_iccp_chunk(true);
    decoder.set_ignore_text_chunk(true);
    let Ok(reader) = decoder.read_info() else { return embedded };
    let info = reader.info();
    let is_grey = info.color_type.samples() <= 2 && info.color_type != png::ColorType::Indexed;
    let by_code = info.coding_independent_code_points.and_then(|codes| {
        let primaries = match codes.color_primaries {
            1 => SRGB,
            9 => BT_2020,
            12 => DISPLAY_P3,
            _ => return None,
        };
        // These are the transfer functions of SDR video, which displays treat as sRGB's.
        matches!(codes.transfer_function, 1 | 6 | 13..=15)
            .then(|| build_profile(primaries, None, is_grey))?
    });
    by_code.or(embedded).or_else(|| {
        let primaries = info.chromaticities().map_or(SRGB, |own| {
            let point = |(x, y): (png::ScaledFloat, png::ScaledFloat)| {
                (x.into_value().into(), y.into_value().into())
            };
            [own.white, own.red, own.green, own.blue].map(point)
        });
        // Programs write a gamma of 2.2 and mean sRGB.
        let gamma = info.gamma().map(|inverse| 1.0 / f64::from(inverse.into_value()));
        let gamma = gamma.filter(|gamma| gamma.is_finite() && (gamma - 2.2).abs() > 0.1);
        let is_near = |(a, b): (&(f64, f64), (f64, f64))| (a.0 - b.0).hypot(a.1 - b.1) < 0.002;
        let is_srgb = gamma.is_none() && primaries.iter().zip(SRGB).all(is_near);
        (!is_srgb).then(|| build_profile(primaries, gamma, is_grey))?
    })
}

/// With no `gamma`, it has the curve of sRGB.
fn build_profile(primaries: Primaries, gamma: Option<f64>, is_grey: bool) -> Option<Profile> {
    let [white, red, green, blue] = primaries.map(|(x, y)| CIExyY { x, y, Y: 1.0 });
    let curve = match gamma {
        Some(gamma) => ToneCurve::new_parametric(1, &[gamma]),
        None => {
            ToneCurve::new_parametric(4, &[2.4, 1.0 / 1.055, 0.055 / 1.055, 1.0 / 12.92, 0.04045])
        }
    };
    let curve = curve.ok()?;
    if is_grey {
        return Profile::new_gray(&white, &curve).ok();
    }
    Profile::new_rgb(&white, &CIExyYTRIPLE { Red: red, Green: green, Blue: blue }, &[&curve; 3])
        .ok()
}

pub fn convert(image: &mut DynamicImage, profile: Option<&Profile>) {
    use DynamicImage::*;
    let Some(profile) = profile else { return };
    let converted = match image {
        ImageRgb8(all) => convert_rgb::<_, 3>(all, PixelFormat::RGB_8, profile),
        ImageRgba8(all) => convert_rgb::<_, 4>(all, PixelFormat::RGBA_8, profile),
        ImageRgb16(all) => convert_rgb::<_, 3>(all, PixelFormat::RGB_16, profile),
        ImageRgba16(all) => convert_rgb::<_, 4>(all, PixelFormat::RGBA_16, profile),
        ImageLuma8(all) => convert_grey(all, 1, GREY_8, profile),
        ImageLumaA8(all) => convert_grey(all, 2, GREY_8, profile),
        ImageLuma16(all) => convert_grey(all, 1, GREY_16, profile),
        ImageLumaA16(all) => convert_grey(all, 2, GREY_16, profile),
        _ => None,
    };
    if converted.is_none() {
        log::debug!("an image's colour profile does not suit it, and is ignored");
    }
}

/// Without a profile, each ink is taken for the exact opposite of a primary colour.
pub fn from_cmyk(inks: &[[u8; 4]], profile: Option<&Profile>) -> Vec<u8> {
    let formats = [PixelFormat::CMYK_8, PixelFormat::RGB_8];
    let mut rgb = vec![[0; 3]; inks.len()];
    match profile.and_then(|profile| to_srgb(profile, formats, Flags::default())) {
        Some(transform) => transform.transform_pixels(inks, &mut rgb),
        None => {
            for (pixel, &[colours @ .., black]) in rgb.iter_mut().zip(inks) {
                *pixel =
                    colours.map(|ink| ((u16::from(!ink) * u16::from(!black) + 127) / 255) as u8);
            }
        }
    }
    rgb.into_flattened()
}

fn convert_rgb<T: Pod, const CHANNELS: usize>(
    samples: &mut [T],
    format: PixelFormat,
    profile: &Profile,
) -> Option<()> {
    let transform = to_srgb(profile, [format; 2], exact_if(size_of::<T>() > 1))?;
    transform.transform_in_place(samples.as_chunks_mut::<CHANNELS>().0);
    Some(())
}

const GREY_8: [PixelFormat; 2] = [PixelFormat::GRAY_8, PixelFormat::RGB_8];
const GREY_16: [PixelFormat; 2] = [PixelFormat::GRAY_16, PixelFormat::RGB_16];

/// A grey image stays grey, so it is converted through a lookup table of its levels.
fn convert_grey<T: Pod + Into<usize> + TryFrom<usize>>(
    samples: &mut [T],
    channels: usize,
    formats: [PixelFormat; 2],
    profile: &Profile,
) -> Option<()> {
    let levels: Vec<T> = (0..).map_while(|level: usize| level.try_into().ok()).collect();
    let mut shown = vec![[T::zeroed(); 3]; levels.len()];
    to_srgb(profile, formats, exact_if(true))?.transform_pixels(&levels, &mut shown);
    samples.iter_mut().step_by(channels).for_each(|grey| *grey = shown[(*grey).into()][1]);
    Some(())
}

/// For grey and 16-bit images, lcms optimises a transform into a coarse lookup table, which is far
/// off in the shadows.
fn exact_if(is_needed: bool) -> Flags {
    if is_needed { Flags::NO_OPTIMIZE } else { Flags::default() }
}

fn to_srgb<From: Pod, To: Pod>(
    profile: &Profile,
    [from, to]: [PixelFormat; 2],
    flags: Flags,
) -> Option<Transform<From, To>> {
    Transform::new_flags(profile, from, &Profile::new_srgb(), to, Intent::Perceptual, flags).ok()
}
