//! One node while it is done. Whatever it has that its operator does not read is refused, never passed over.

use pinnbound_language::refusal::Refusal;

use super::file::Node;
use super::schema::AttributeProto;
use super::tensor::{Tensor, Workspace};
use super::{invalid, unsupported};
use crate::import::quoted;

pub struct Call<'a> {
    pub space: &'a mut Workspace,
    pub opset: i64,
    pub node: &'a Node,
    /// Each is taken out when it is read.
    inputs: Vec<Option<Tensor>>,
    attributes: Vec<&'a AttributeProto>,
}

impl<'a> Call<'a> {
    pub fn new(space: &'a mut Workspace, opset: i64, node: &'a Node, inputs: Vec<Option<Tensor>>) -> Self {
        Self { space, opset, node, inputs, attributes: node.attributes.iter().collect() }
    }

    pub fn finish(self) -> Result<(), Refusal> {
        if let Some(attribute) = self.attributes.first() {
            return Err(unsupported(format!("The attribute {} is not supported.", quoted(&attribute.name))));
        } else if self.inputs.iter().any(Option::is_some) {
            return Err(invalid("It has more inputs than the operator takes."));
        }
        Ok(())
    }

    pub fn optional(&mut self, index: usize) -> Option<Tensor> {
        self.inputs.get_mut(index)?.take()
    }

    pub fn input(&mut self, index: usize) -> Result<Tensor, Refusal> {
        self.optional(index).ok_or_else(|| invalid("An input is missing."))
    }

    /// An input of an operator that is defined for floats only.
    pub fn float_input(&mut self, index: usize) -> Result<Tensor, Refusal> {
        let input = self.input(index)?;
        if input.kind.is_float() { Ok(input) } else { Err(unsupported("It is supported for floats only.")) }
    }

    /// At least one, all of one type.
    pub fn all_inputs(&mut self) -> Result<Vec<Tensor>, Refusal> {
        let inputs: Vec<Tensor> =
            (0..self.inputs.len().max(1)).map(|index| self.input(index)).collect::<Result<_, _>>()?;
        if inputs.iter().any(|input| input.kind != inputs[0].kind) {
            return Err(invalid("Its inputs have different types."));
        }
        Ok(inputs)
    }

    pub fn attribute(&mut self, name: &str, kind: i32) -> Option<&'a AttributeProto> {
        let index = self.attributes.iter().position(|attribute| attribute.name == name && attribute.kind == kind)?;
        Some(self.attributes.remove(index))
    }

    pub fn int(&mut self, name: &str) -> Option<i64> {
        self.attribute(name, AttributeProto::INT).map(AttributeProto::i)
    }

    pub fn flag(&mut self, name: &str, default: bool) -> bool {
        self.int(name).map_or(default, |value| value != 0)
    }

    /// Attributes are float32, and so are their defaults.
    pub fn float(&mut self, name: &str, default: f32) -> Result<f64, Refusal> {
        let value = self.attribute(name, AttributeProto::FLOAT).map_or(default, AttributeProto::f);
        if value.is_nan() { Err(invalid(format!("Its {name} is NaN."))) } else { Ok(value.into()) }
    }

    pub fn text(&mut self, name: &str) -> Option<String> {
        self.attribute(name, AttributeProto::STRING).map(|attribute| String::from_utf8_lossy(attribute.s()).into())
    }

    /// Refuses any value of a text attribute but its default.
    pub fn only(&mut self, name: &str, default: &str) -> Result<(), Refusal> {
        match self.text(name).filter(|value| value != default) {
            Some(value) => Err(unsupported(format!("The {name} {} is not supported.", quoted(&value)))),
            None => Ok(()),
        }
    }

    pub fn ints(&mut self, name: &str) -> Option<Vec<i64>> {
        self.attribute(name, AttributeProto::INTS).map(|attribute| attribute.ints.clone())
    }

    /// Integers that older operator sets give as an attribute, and newer ones as an input.
    pub fn list(&mut self, name: &str, index: usize) -> Result<Option<Vec<i64>>, Refusal> {
        let Some(input) = self.optional(index) else { return Ok(self.ints(name)) };
        self.space.charge(input.entries.len())?;
        input.integers().map(Some)
    }

    pub fn required_list(&mut self, name: &str, index: usize) -> Result<Vec<i64>, Refusal> {
        self.list(name, index)?.ok_or_else(|| invalid(format!("It has no {name}.")))
    }
}
