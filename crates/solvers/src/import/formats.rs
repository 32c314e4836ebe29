//! Says what a file is that is neither a safetensors file nor an ONNX graph, and how to convert it.

use safetensors::SafeTensorError;

const PICKLE: &str = "This is a pickle file, as torch.save writes. Loading one can run any code, so it is never loaded. If you \
    hold the model in Python, pass it to pinnbound.certify, or export it with torch.onnx.export. If it is a plain chain of \
    layers and you trust the file, you can also convert it: import torch, safetensors.torch as st; \
    d = torch.load(\"model.pt\", map_location=\"cpu\", weights_only=True); \
    d = next((d[k] for k in (\"state_dict\", \"model_state_dict\", \"model\") if k in d), d); \
    st.save_file({k: v.clone().contiguous() for k, v in d.items()}, \"model.safetensors\")";

const FROM_KERAS: &str = "Load the model in Python, call it once, and give the file that \
    model.export(\"model.onnx\", format=\"onnx\") writes. Or pass the model to pinnbound.certify.";

const FROM_ARRAYS: &str = "Save the arrays with safetensors.numpy.save_file, named 0.weight, 0.bias, 1.weight and so on. Each \
    matrix has one row for each output.";

pub(super) fn unreadable(file: &[u8], error: &SafeTensorError) -> String {
    let has_header = file.get(8) == Some(&b'{');
    // A zip archive has its members' names in plain text.
    let holds = |name: &str| file.windows(name.len()).any(|bytes| bytes == name.as_bytes());
    match (file, error) {
        ([], _) => "The weights file is empty.".into(),
        ([b'P', b'K', 3, 4, ..], _) if holds("data.pkl") => PICKLE.into(),
        ([b'P', b'K', 3, 4, ..], _) if holds("config.json") => format!("This is a .keras archive. {FROM_KERAS}"),
        ([b'P', b'K', 3, 4, ..], _) if holds(".npy") => format!("This is a NumPy .npz archive. {FROM_ARRAYS}"),
        ([b'P', b'K', 3, 4, ..], _) => {
            "This is a zip archive. Unpack it, and give the ONNX or safetensors file inside.".into()
        }
        ([0x89, b'H', b'D', b'F', ..], _) => format!("This is an HDF5 file, as Keras writes. {FROM_KERAS}"),
        ([0x93, b'N', b'U', b'M', b'P', b'Y', ..], _) => format!("This is a NumPy .npy file. {FROM_ARRAYS}"),
        ([0x80, 2..=5, ..], _) if !has_header => PICKLE.into(),
        (_, SafeTensorError::InvalidHeaderLength | SafeTensorError::MetadataIncompleteBuffer) if has_header => {
            "The weights file is not as long as its header says. It was probably truncated.".into()
        }
        _ if has_header => "The header of this safetensors file is damaged.".into(),
        _ => "This is not a safetensors file or an ONNX graph. Export the network as ONNX.".into(),
    }
}
