//! Each operator against its formula in the specification.

use super::{assert_gives, graph, outputs, port};

/// `v` is `[x, 2x, 3x, 4x, 5x, 6x]` for each point, and `m` is the same as two rows.
const START: &str = "v = Mul x f6:1,2,3,4,5,6; m = Reshape v i3:0,2,-1";

#[test]
fn functions_have_their_formulas() {
    type Formula = fn(f64) -> f64;
    let cases: [(&str, Formula); 44] = [
        ("Neg x", |x| -x),
        ("Abs x", f64::abs),
        ("Reciprocal x", f64::recip),
        ("Exp x", f64::exp),
        ("Sin x", f64::sin),
        ("Cos x", f64::cos),
        ("Tan x", f64::tan),
        ("Asin x", f64::asin),
        ("Acos x", f64::acos),
        ("Atan x", f64::atan),
        ("Sinh x", f64::sinh),
        ("Cosh x", f64::cosh),
        ("Tanh x", f64::tanh),
        ("Asinh x", f64::asinh),
        ("Atanh x", f64::atanh),
        ("Acosh p", |x| (x + 2.0).acosh()),
        ("Sqrt p", |x| (x + 2.0).sqrt()),
        ("Log p", |x| (x + 2.0).ln()),
        ("Sigmoid x", |x| 1.0 / (1.0 + (-x).exp())),
        ("Swish x alpha=3.0", |x| x / (1.0 + (-3.0 * x).exp())),
        ("Softplus x", |x| x.exp().ln_1p()),
        ("Softsign x", |x| x / (1.0 + x.abs())),
        ("Mish x", |x| x * x.exp().ln_1p().tanh()),
        ("Gelu x approximate=tanh", |x| {
            x * (1.0 + ((2.0 / std::f64::consts::PI).sqrt() * (x + 0.044715 * x.powi(3))).tanh()) / 2.0
        }),
        ("Relu x", |x| x.max(0.0)),
        ("LeakyRelu x", |x| x.max(f64::from(0.01_f32) * x)),
        ("PRelu x f1:3", |x| if x < 0.0 { 3.0 * x } else { x }),
        ("Elu x alpha=2.0", |x| if x < 0.0 { 2.0 * x.exp_m1() } else { x }),
        ("Celu x alpha=2.0", |x| if x < 0.0 { 2.0 * (x / 2.0).exp_m1() } else { x }),
        ("Selu x alpha=2.0 gamma=3.0", |x| if x < 0.0 { 6.0 * x.exp_m1() } else { 3.0 * x }),
        ("HardSigmoid x alpha=1.0", |x| (x + 0.5).clamp(0.0, 1.0)),
        ("HardSwish x", |x| x * (x / 6.0 + 0.5)),
        ("Clip x _ f:0.5", |x| x.min(0.5)),
        ("Clip x f:1 f:0.5", |_| 0.5),
        ("Sub f:1 x", |x| 1.0 - x),
        ("Div x p", |x| x / (x + 2.0)),
        ("Pow x i:-3", |x| x.powi(-3)),
        ("Pow p f:0.3", |x| (x + 2.0).powf(0.3)),
        ("Pow p x", |x| (x + 2.0).powf(x)),
        ("Sum x p p", |x| 3.0 * x + 4.0),
        ("Mean x p", |x| x + 1.0),
        ("Min x f:0.1 p", |x| x.min(0.1)),
        ("Dropout x f:0.5", |x| x),
        ("BatchNormalization x f1:2 f1:3 f1:4 f1:5 epsilon=4.0", |x| 2.0 * (x - 4.0) / 3.0 + 3.0),
    ];
    for (call, formula) in cases {
        for t in [-0.8, 0.7] {
            assert_gives(&graph(&format!("p = Add x f:2; y = {call}")), t, &[formula(t)], call);
        }
    }
    assert_gives(&graph("y = Erf x"), 1.0, &[0.842_700_792_949_714_9], "Erf");
    assert_gives(&graph("y = Gelu x"), 1.0, &[0.841_344_746_068_542_9], "Gelu");
}

#[test]
fn entries_go_where_the_specification_puts_them() {
    let cases: [(&str, &[f64]); 27] = [
        ("y = Transpose m perm=0,2,1,", &[1.0, 4.0, 2.0, 5.0, 3.0, 6.0]),
        ("y = Slice v i1:-2 i1:-99 i1:1 i1:-2", &[5.0, 3.0, 1.0]),
        ("y = Slice m i2:1,1 i2:9223372036854775807,3 i2:1,-1", &[5.0, 6.0]),
        ("y = Gather m i2:-1,0 axis=2", &[3.0, 1.0, 6.0, 4.0]),
        ("a b = Split v i2:4,2 axis=1; y = Concat b a axis=-1", &[5.0, 6.0, 1.0, 2.0, 3.0, 4.0]),
        ("a b = Split m axis=2 num_outputs=2; y = Flatten b", &[3.0, 6.0]),
        ("a = Gather v i2:0,1 axis=1; y = Tile a i2:1,2", &[1.0, 2.0, 1.0, 2.0]),
        ("y = Expand x i2:1,3", &[1.0, 1.0, 1.0]),
        ("y = Pad x i4:0,1,0,2 f:9", &[9.0, 1.0, 9.0, 9.0]),
        ("a = Unsqueeze x i2:-1,1; y = Squeeze a i1:2", &[1.0]),
        ("s = Shape m start=1; c = Cast s to=11; y = Mul x c", &[2.0, 3.0]),
        ("r = Range f:1 f:2 f:0.25; y = Mul x r", &[1.0, 1.25, 1.5, 1.75]),
        ("q = Div i:-7 i:2; c = Cast q to=11; y = Mul x c", &[-3.0]),
        ("q = Mod i:-7 i:3; c = CastLike q x; y = Mul x c", &[2.0]),
        ("y = Where b2:1,0 x f:7", &[1.0, 7.0]),
        ("c = GreaterOrEqual v f:3.5; n = Not c; y = Where n v f:0", &[1.0, 2.0, 3.0, 0.0, 0.0, 0.0]),
        ("y = MatMul m f3x2:1,0,0,1,1,1", &[4.0, 5.0, 10.0, 11.0]),
        ("y = MatMul f1x2:1,10 m", &[41.0, 52.0, 63.0]),
        ("y = MatMul m f3:1,1,1", &[6.0, 15.0]),
        ("y = Gemm x f2x1:3,4 f2:1,2 transB=1 alpha=2.0 beta=0.5", &[6.5, 9.0]),
        ("y = Einsum m m equation=bij,bkj->bik", &[14.0, 32.0, 32.0, 77.0]),
        ("y = ReduceSum m i1:1 keepdims=0", &[5.0, 7.0, 9.0]),
        ("y = ReduceMean m i1:-1", &[2.0, 5.0]),
        ("y = ReduceProd m i2:1,2", &[720.0]),
        ("y = ReduceMax m i1:2", &[3.0, 6.0]),
        ("l = Log m; y = Softmax l axis=1", &[0.2, 2.0 / 7.0, 1.0 / 3.0, 0.8, 5.0 / 7.0, 2.0 / 3.0]),
        ("a = Gather v i2:0,4 axis=1; y = LayerNormalization a f2:3,6 f2:0,1 epsilon=5.0", &[-2.0, 5.0]),
    ];
    for (nodes, expected) in cases {
        assert_gives(&graph(&format!("{START}; {nodes}")), 1.0, expected, nodes);
    }
}

#[test]
fn an_older_softmax_runs_over_all_later_axes() {
    let mut file = graph(&format!("{START}; l = Log m; y = Softmax l"));
    file.opset = 11;
    assert_gives(&file, 1.0, &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0].map(|share| share / 21.0), "Softmax");
}

#[test]
fn nodes_may_come_in_any_order_and_unused_ones_may_be_anything() {
    let mut file = graph("unused = Conv x x; a = Sin x; y = Exp a");
    file.nodes.reverse();
    assert_gives(&file, 0.5, &[0.5_f64.sin().exp()], "reversed");
}

#[test]
fn an_undefined_value_counts_unless_its_branch_is_not_taken() {
    let guarded = graph("c = Greater x f:0; l = Log x; y = Where c l f:7");
    assert_gives(&guarded, -1.0, &[7.0], "guarded");
    for text in ["l = Log x; y = Mul l f:0", "l = Sqrt x; y = Sub l l", "l = Log x; y = Gemm l f1x1:0"] {
        assert!(outputs(&[&graph(text).write()], "t", -1.0).unwrap().is_empty(), "{text}");
    }
}

#[test]
fn inputs_are_fed_in_order_or_by_name() {
    let mut file = graph("y = Sub x k");
    file.inputs.push(port("k", 1));
    for (input, expected) in [("t, 3", -2.0), ("k = 3, x = t", -2.0), ("exp(0 t) + 4, t", 4.0)] {
        assert_eq!(outputs(&[&file.write()], input, 1.0).unwrap(), [expected]);
    }
    assert!(outputs(&[&file.write()], "t", 1.0).unwrap_err().message.contains("takes 2 numbers for each point"));
}
