"""A GPU in plain Python. Its tensors hold CPU tensors, refuse to mix with others, and count what they are asked.

`install` changes PyTorch for the life of the process, so each use has a process of its own. It has no bfloat16.
"""

import os
import re
import time
import traceback
from collections import Counter
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from types import SimpleNamespace

import torch
from torch.utils import _foreach_utils, backend_registration, flop_counter
from torch.utils._python_dispatch import TorchDispatchMode, return_and_correct_aliasing

from texcore.compute import gpus

NAME, CPU, aten = "pretend", torch.device("cpu"), torch.ops.aten
_COPIES = (aten._to_copy.default, aten.copy_.default)
_TAKE_CPU_INDICES = (aten.index, aten.index_put_, aten.index_put, aten._index_put_impl_)
_WAITING = (aten._local_scalar_dense, aten.equal, aten.nonzero, aten.masked_select, aten._unique2, aten.bincount)
_BATCH_NORMS = (aten.native_batch_norm, aten.native_batch_norm_backward, aten.batch_norm_update_stats)

card = SimpleNamespace(
    kind="cuda", free=2**28, counts=Counter(), busy=False, refused=set(), fault=lambda op, tensors: None
)
"""`fault` is called before each operation on the card outside a backward pass, and may raise."""


def _refuse(what):
    """Kept and not raised: no job can then go round it on the CPU, and an exception in a backward pass would abort."""
    ours = [frame for frame in traceback.extract_stack() if f"texcore{os.sep}" in frame.filename][-1:]
    card.refused.add(" ".join([what, *(f"in {os.path.basename(frame.filename)}:{frame.lineno}" for frame in ours)]))  # noqa: PTH119


def _lacking_on_mps():
    """By PyTorch's own table: operations with kernels for other devices, and none that MPS can use."""
    table = (files("torchgen") / "packaged/ATen/native/native_functions.yaml").read_text(encoding="utf-8")
    entries = {entry.partition("(")[0]: re.sub("#.*", "", entry) for entry in table.split("\n- func: ")[1:]}

    def lacks(entry):
        if re.search(r"\b(MPS|Composite\w+)\b.*:", entry):
            return False
        delegate = re.search(r"structured_delegate: (\S+)", entry)
        return lacks(entries[delegate[1]]) if delegate else "dispatch:" in entry

    return {name for name, entry in entries.items() if lacks(entry)}


def _wait():
    """Only a card with work in its queue makes its caller wait."""
    card.counts["waits"] += card.busy
    card.busy = False


class OnCard(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl
    is_mps = property(lambda self: card.kind == "mps")
    is_cuda = property(lambda self: card.kind == "cuda")

    def __new__(cls, held):
        layout = {"strides": held.stride(), "storage_offset": held.storage_offset(), "dtype": held.dtype}
        with torch._C._InferenceMode(held.is_inference()):
            tensor = torch.Tensor._make_wrapper_subclass(cls, held.shape, device=f"{NAME}:0", **layout)
        tensor.held = held
        return tensor

    def __repr__(self):
        return f"OnCard({self.held})"

    def tolist(self):
        return self.cpu().tolist()

    @classmethod
    def __torch_dispatch__(cls, op, types, args=(), kwargs=None):
        return _dispatch(op, args, kwargs or {})


def _check(op, args, tensors):
    strays = [t for t in tensors if not isinstance(t, OnCard) and t.dim()]
    if op.overloadpacket in _TAKE_CPU_INDICES and isinstance(args[0], OnCard):
        indices = [index for index in args[1] if index is not None]
        if any(not isinstance(index, OnCard) or index.dtype == torch.bool for index in indices):
            _wait()
        strays = [t for t in strays if not any(t is index for index in indices)]
    if strays and op not in _COPIES:
        _refuse(f"{op} was given tensors on the GPU and on the CPU")
    if card.kind == "mps":
        if op.name().removeprefix("aten::") in card.lacking:
            _refuse(f"MPS lacks {op}")
        if op.overloadpacket in _BATCH_NORMS and not all(t.is_contiguous() for t in tensors):
            _refuse(f"MPS computes {op} wrongly on tensors that are not contiguous")
    if torch._C._current_graph_task_id() < 0:
        card.fault(op, tensors)


def _count(op, args, kwargs, result, place):
    """Products and convolutions count in full, and any other operation once for each number that it makes."""
    if formula := flop_counter.flop_registry.get(op.overloadpacket):
        card.counts[place] += formula(*args, **kwargs, out_val=result)
    elif op.overloadpacket.__name__.startswith(("_convolution_pointwise", "mkldnn_convolution")):
        card.counts[place] += 2 * result.numel() * args[1].numel() // args[1].shape[0]
    elif not (op.is_view or op in _COPIES or "empty" in op.name()) and isinstance(result, torch.Tensor):
        card.counts[place] += result.numel()


def _timed(place, op, args, kwargs):
    began = time.thread_time()
    result = op(*args, **kwargs)
    card.counts[f"seconds {place}"] += time.thread_time() - began
    _count(op, args, kwargs, result, place)
    return result


def _dispatch(op, args, kwargs):
    began = time.thread_time()
    try:
        result = _carry_out(op, args, kwargs)
    except Exception:
        if torch._C._current_graph_task_id() >= 0:
            traceback.print_exc()  # PyTorch is about to abort without a word.
        raise
    card.counts["seconds in here"] += time.thread_time() - began
    return result


def _mapped(change, value):
    """`value` with its tensors changed. PyTorch's own tree_map takes longer than most operations do."""
    if isinstance(value, torch.Tensor):
        return change(value)
    return type(value)([_mapped(change, one) for one in value]) if isinstance(value, list | tuple) else value


def _carry_out(op, args, kwargs):
    tensors = []

    def held(tensor):
        tensors.append(tensor)
        return tensor.held if type(tensor) is OnCard else tensor

    held_args, held_kwargs = _mapped(held, args), {name: _mapped(held, value) for name, value in kwargs.items()}
    asked = kwargs.get("device")
    from_card = any(isinstance(tensor, OnCard) for tensor in tensors)
    to_card = torch.device(asked).type == NAME if asked else from_card
    if not (from_card or to_card):
        return _timed("on the CPU", op, args, kwargs)
    if from_card:
        _check(op, args, tensors)
    if op in _COPIES:
        source = args[op is aten.copy_.default]
        to_card = isinstance(args[0], OnCard) if op is aten.copy_.default else to_card
        if to_card != isinstance(source, OnCard):
            card.counts["uploads" if to_card else "downloads"] += 1
            card.counts["bytes"] += source.nbytes
            if not (to_card and kwargs.get("non_blocking") and card.kind == "cuda"):
                _wait()
        else:
            card.busy = True
    elif op.overloadpacket in _WAITING:
        _wait()
    elif not (op.is_view or "empty" in op.name()):
        card.busy = True
    result = _timed("on the GPU", op, held_args, held_kwargs | ({"device": CPU} if asked else {}))
    if not to_card:
        return result
    if card.kind == "mps" and getattr(result, "dtype", None) in (torch.float64, torch.complex128):
        _refuse(f"MPS has no float64, which {op} gives")
    result = _mapped(OnCard, result)
    return (
        return_and_correct_aliasing(op, args, kwargs, result)
        if op._schema.is_mutable and result is not None
        else result
    )


@cache
def _is_composite(op):
    return op.namespace == "aten" and torch._C._dispatch_has_kernel_for_dispatch_key(
        op.name(), "CompositeImplicitAutograd"
    )


class _Mode(TorchDispatchMode):
    @classmethod
    def _should_skip_dynamo(cls):
        return False  # Nothing is compiled, and the wrapper would cost every operation.

    def __torch_dispatch__(self, op, types, args=(), kwargs=None):
        if _is_composite(op):
            with self:  # Inference mode hands these over whole.
                return op._op_dk(torch._C.DispatchKey.CompositeImplicitAutograd, *args, **kwargs or {})
        return _dispatch(op, args, kwargs or {})


def _module(kind):
    """What texcore asks of torch.cuda or torch.mps."""
    return SimpleNamespace(
        **dict.fromkeys(("manual_seed", "manual_seed_all", "empty_cache"), lambda *seed: None),
        **dict.fromkeys(("memory_reserved", "memory_allocated", "current_allocated_memory"), lambda *device: 0),
        is_available=lambda: kind == card.kind,
        device_count=lambda: 1,
        get_device_name=lambda device: "Pretend GPU",
        is_bf16_supported=lambda including_emulation: False,
        mem_get_info=lambda device: (card.free, card.free),
        recommended_max_memory=lambda: card.free,
        synchronize=lambda *device: _wait(),
    )


@contextmanager
def install(kind):
    """Inside the block, the machine has one GPU, which answers to `kind`: cuda or mps."""
    backend_registration._setup_privateuseone_for_python_backend(NAME)
    card.kind, card.lacking = kind, _lacking_on_mps()
    gpus.kind_of = lambda device: kind if device.type == NAME else device.type
    gpus.named = lambda name: CPU if name == "cpu" else torch.device(NAME, 0)
    gpus.backend = _module
    gpus._probe = lambda device: ""  # Another process would not have this card.
    torch.Tensor.pin_memory = lambda self: self
    if kind == "mps":
        _foreach_utils._get_foreach_kernels_supported_devices = lambda: ["cuda"]
    torch._C._set_only_lift_cpu_tensors(True)  # So that torch.tensor(device=) is a transfer that the mode sees.
    with torch.autograd.set_multithreading_enabled(False), _Mode():
        yield card
