//! The types of a tensor's entries, and the numbers that a file stores in each.

use half::{bf16, f16};
use pinnbound_language::refusal::Refusal;
use pinnbound_prover::graph::Operand;

use super::schema::TensorProto;
use super::{invalid, unsupported};
use crate::import::quoted;

/// Integers are held in floats, which are exact up to here.
const EXACT_INTEGERS: f64 = 9_007_199_254_740_991.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ElementType {
    Float(Precision),
    Int32,
    Int64,
    /// Held as 0 or 1.
    Bool,
}

/// A format of floats. The coarser ones come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precision {
    /// With 8 bits of significand.
    BFloat16,
    /// With 11.
    Float16,
    /// With 24.
    Float32,
    /// With 53.
    Float64,
}

impl Precision {
    /// As NumPy and PyTorch have it.
    pub fn name(self) -> &'static str {
        ["bfloat16", "float16", "float32", "float64"][self as usize]
    }

    /// The largest relative error of one rounding.
    pub fn unit_roundoff(self) -> f64 {
        0.5_f64.powi([8, 11, 24, 53][self as usize])
    }

    pub(super) fn rounded(self, value: f64) -> f64 {
        match self {
            Self::BFloat16 => bf16::from_f64(nearest(value, bf16::MANTISSA_DIGITS, bf16::MIN_EXP)).into(),
            Self::Float16 => f16::from_f64(nearest(value, f16::MANTISSA_DIGITS, f16::MIN_EXP)).into(),
            Self::Float32 => (value as f32).into(),
            Self::Float64 => value,
        }
    }
}

/// Rounds to so many bits, with ties to even. `half` drops the low bits first, and so takes some values for ties.
fn nearest(value: f64, bits: u32, min_exp: i32) -> f64 {
    let exponent = (value.abs().to_bits() >> 52) as i32 - 1022;
    let unit = f64::from_bits(((exponent.max(min_exp) - bits as i32 + 1023) as u64) << 52);
    (value / unit).round_ties_even() * unit
}

impl ElementType {
    /// The format's number for float64.
    pub const DOUBLE: i32 = 11;

    pub fn from_code(code: i64) -> Result<Self, Refusal> {
        Ok(match code {
            1 => Self::Float(Precision::Float32),
            6 => Self::Int32,
            7 => Self::Int64,
            9 => Self::Bool,
            10 => Self::Float(Precision::Float16),
            11 => Self::Float(Precision::Float64),
            16 => Self::Float(Precision::BFloat16),
            _ => {
                let known = "float64, float32, float16, bfloat16, int32, int64 and bool";
                return Err(unsupported(format!("The graph uses ONNX's element type {code}. It can have {known}.")));
            }
        })
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::Float(_))
    }

    /// Whether the type holds this very number, and a float64 does too.
    pub fn holds(self, value: f64) -> bool {
        match self {
            Self::Float(precision) => precision.rounded(value) == value,
            Self::Int32 => f64::from(value as i32) == value,
            Self::Int64 => value.fract() == 0.0 && value.abs() <= EXACT_INTEGERS,
            Self::Bool => value == 0.0 || value == 1.0,
        }
    }
}

/// The entries of a stored tensor. They are exact, but for the huge integers that stand for "to the end".
pub fn stored_values(tensor: &TensorProto, kind: ElementType) -> Result<Vec<f64>, Refusal> {
    fn each<const N: usize>(data: &[u8], value: fn([u8; N]) -> f64) -> Option<Vec<f64>> {
        let (whole, rest) = data.as_chunks();
        rest.is_empty().then(|| whole.iter().copied().map(value).collect())
    }
    let from_int32 = |value: fn(i32) -> f64| Some(tensor.int32_data.iter().copied().map(value).collect());
    use {ElementType::*, Precision::*};
    let values = match (kind, tensor.raw_data.as_deref()) {
        (Float(Float64), Some(raw)) => each(raw, f64::from_le_bytes),
        (Float(Float32), Some(raw)) => each(raw, |bytes| f32::from_le_bytes(bytes).into()),
        (Float(Float16), Some(raw)) => each(raw, |bytes| f16::from_le_bytes(bytes).into()),
        (Float(BFloat16), Some(raw)) => each(raw, |bytes| bf16::from_le_bytes(bytes).into()),
        (Int32, Some(raw)) => each(raw, |bytes| i32::from_le_bytes(bytes).into()),
        (Int64, Some(raw)) => each(raw, |bytes| i64::from_le_bytes(bytes) as f64),
        (Bool, Some(raw)) => each(raw, |[byte]| f64::from(byte != 0)),
        (Float(Float64), None) => Some(tensor.double_data.clone()),
        (Float(Float32), None) => Some(tensor.float_data.iter().map(|&value| value.into()).collect()),
        (Float(Float16), None) => from_int32(|bits| f16::from_bits(bits as u16).into()),
        (Float(BFloat16), None) => from_int32(|bits| bf16::from_bits(bits as u16).into()),
        (Int32, None) => from_int32(f64::from),
        (Int64, None) => Some(tensor.int64_data.iter().map(|&value| value as f64).collect()),
        (Bool, None) => from_int32(|value| f64::from(value != 0)),
    };
    values.ok_or_else(|| invalid(format!("The numbers of {} are cut short.", quoted(&tensor.name))))
}

/// Exporters write an infinity for "no limit" and a NaN for a branch that is not taken, so only their use is refused.
pub fn is_not_finite(operand: &Operand) -> bool {
    matches!(operand, Operand::Constant(range) if !range.is_finite())
}

pub fn not_finite() -> Refusal {
    invalid("The graph computes with NaN or infinite values. The training probably diverged.")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_value_between_two_of_16_bits_goes_to_the_nearer() {
        let check = |precision: Precision, bits: u16, low: f64, high: f64| {
            let tie = low.midpoint(high);
            let even = if bits.is_multiple_of(2) { low } else { high };
            for (value, wanted) in [(low, low), (tie.next_down(), low), (tie, even), (tie.next_up(), high)] {
                assert_eq!([precision.rounded(value), precision.rounded(-value)], [wanted, -wanted], "{value:e}");
            }
        };
        for bits in 0..f16::MAX.to_bits() {
            check(Precision::Float16, bits, f16::from_bits(bits).into(), f16::from_bits(bits + 1).into());
        }
        for bits in 0..bf16::MAX.to_bits() {
            check(Precision::BFloat16, bits, bf16::from_bits(bits).into(), bf16::from_bits(bits + 1).into());
        }
        assert_eq!([65519.0, 65520.0].map(|value| Precision::Float16.rounded(value)), [65504.0, f64::INFINITY]);
    }
}
