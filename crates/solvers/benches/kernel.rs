//! The fused kernel on every point of a batch, beside the core's peak rate of multiply-adds. Prints one JSON object.
//!
//! The kernel is not public, so its source is compiled in here.

#[allow(dead_code, unused_imports, reason = "only the passes are timed")]
#[path = "../src/kernel/mod.rs"]
mod kernel;
#[allow(dead_code, reason = "only the passes are timed")]
#[path = "../src/linear_algebra"]
mod linear_algebra {
    pub mod lanes;
    pub mod product;
}

use std::hint::black_box;
use std::time::Instant;

use kernel::{Differentiator, Shape};
use pinnbound_language::choices::Activation;
use pulp::{Arch, Simd, WithSimd};
use serde_json::json;

const BATCH: usize = 1024;

fn main() {
    let rate = |width: usize, outputs: usize, order: usize, block: usize| {
        let shape = Shape::new(&[width; 2], outputs, Activation::Tanh, order);
        let (mut kernel, weights) = (kernel::Kernel::new(&shape, Arch::new()), shape.first_weights(0));
        let inputs: Vec<f64> = (0..BATCH).map(|point| 3.0 * point as f64 / BATCH as f64 - 1.5).collect();
        let (mut values, mut gradient) = (Vec::new(), weights.clone());
        let seconds = quickest(|| {
            kernel.load(&weights);
            for block in inputs.chunks(block) {
                kernel.forward(block, &mut values);
                kernel.backward(&values);
            }
            kernel.take_gradient(black_box(&mut gradient));
        });
        json!({"seconds": seconds, "flops": (2 * BATCH * shape.products_per_point()) as f64 / seconds})
    };
    let mut operations = 0;
    let seconds = quickest(|| operations = Arch::new().dispatch(Peak));
    let kernels = json!({"first": rate(32, 1, 1, 64), "second": rate(32, 1, 2, 64), "system": rate(512, 6, 1, 184)});
    println!("{}", json!({"peak": operations as f64 / seconds, "kernels": kernels}));
}

/// The shortest of half a second's runs.
fn quickest(mut work: impl FnMut()) -> f64 {
    let (start, mut best) = (Instant::now(), f64::INFINITY);
    while start.elapsed().as_secs_f64() < 0.5 {
        let run = Instant::now();
        work();
        best = best.min(run.elapsed().as_secs_f64());
    }
    best
}

/// Independent multiply-adds in registers, enough to fill the pipelines. Returns the floating-point operations made.
struct Peak;

impl WithSimd for Peak {
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        const ROUNDS: usize = 200_000;
        let [factor, addend] = black_box([simd.splat_f64s(0.5), simd.splat_f64s(1.0)]);
        let mut sums = black_box([addend; 12]);
        for _ in 0..ROUNDS {
            for sum in &mut sums {
                *sum = simd.mul_add_e_f64s(*sum, factor, addend);
            }
        }
        2 * ROUNDS * black_box(sums).len() * S::F64_LANES
    }
}
